"""A node's ROS parameters, read into its declared settings."""

from typing import Any

from pydantic import ValidationError
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from mm_lmpc_ros.errors import InputError, nearest_name
from mm_lmpc_ros.files.spec import Spec, explain
from mm_lmpc_ros.nodes.ros.parameters import PARAMETERS
from mm_lmpc_ros.robot.settings import LaserSettings

# `ros2 param dump` writes `null` for a parameter that has no value, and ROS reads that back as text.
_NO_VALUE = ("null", "none", "~", "")
_MOST_NAMED = 8
# A near miss of one of these names is only warned of, so that existing parameter files that hold one still load.
NEVER_REFUSED_FOR = {
    "pose_frame",
    "pose_offset_x",
    "pose_offset_y",
    "pose_offset_yaw",
    "vehicle_frame",
    "on_request",
    "like",
    "find_own_way",
    *LaserSettings.model_fields,
}


def declare_settings(node: Node, spec: type[Spec]) -> Any:
    """Declare the node's parameters, fixed from then on, and return them as `spec`. Raises InputError.

    Only the parameters that were given count as set.
    """
    given = {}
    for key, field in spec.model_fields.items():
        # Dynamic typing lets `1` stand for `1.0`; the declaration checks the value.
        descriptor = ParameterDescriptor(
            description=field.description or "", additional_constraints="Read at start.", dynamic_typing=True
        )
        value = node.declare_parameter(key, None if field.is_required() else field.default, descriptor).value
        if key in node._parameter_overrides and not (field.default is None and _is_nothing(value)):
            given[key] = str(value) if field.annotation is str else value

    def refuse_changes(parameters: list[Any]) -> Any:
        """Refuse any new value. Unlike a read-only parameter, this lets `ros2 param load` set the present one."""
        for new in parameters:
            old = node.get_parameter(new.name).value
            if new.value != old and not (_is_nothing(new.value) and _is_nothing(old)):
                return SetParametersResult(successful=False, reason=f"{new.name} is read at start; restart the node")
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(refuse_changes)
    try:
        return spec.model_validate(given)
    except ValidationError as error:
        place, cause = explain(error, given)
        raise InputError(f"parameter {place[0]}: {cause}") from None


def _is_nothing(value: Any) -> bool:
    return str(value).lower() in _NO_VALUE


def unknown_parameters(node: Node) -> str:
    """A warning that names the given parameters which no node of the package has, or "". ROS itself ignores them.

    A file may serve other packages' nodes too, so only a near miss raises InputError.
    """
    ours = {key for spec in PARAMETERS.values() for key in spec.model_fields}
    unknown = [
        key
        for key in node._parameter_overrides
        if not (key in ours or node.has_parameter(key) or key.startswith("qos_overrides."))
    ]
    named = []
    for key in unknown:
        if close := nearest_name(key, ours - NEVER_REFUSED_FOR, cutoff=0.88):
            raise InputError(f"parameter {key}: unknown; did you mean '{close}'?")
        close = nearest_name(key.replace("cmd_vel", "command").replace("cmd", "command"), ours)
        named.append(key + f" (did you mean '{close}'?)" * bool(close))
    more = f" and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
    return f"unknown parameters, which have no effect: {', '.join(named[:_MOST_NAMED])}{more}" * bool(named)
