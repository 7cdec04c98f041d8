"""A plan as `launch` actions. Only the launch files import this, and it needs only ROS and the standard library."""

import shutil
import tempfile
from collections.abc import Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from mm_lmpc_ros.errors import RunError
from mm_lmpc_ros.nodes.bringup.launch_arguments import Argument
from mm_lmpc_ros.nodes.bringup.plan import Plan
from mm_lmpc_ros.nodes.bringup.plan_request import Kind, request_plan


def launch_description(kind: Kind, arguments: Sequence[Argument]) -> Any:
    declarations = [
        DeclareLaunchArgument(
            item.name, default_value=item.default, description=item.description, choices=item.choices or None
        )
        for item in arguments
    ]

    chosen: dict[str, str] = {}

    def note_chosen(context: Any) -> None:
        """Note which arguments were given, before the declarations fill in their defaults."""
        given, names = context.launch_configurations, ["ros_namespace", *(item.name for item in arguments)]
        chosen.update({name: given[name] for name in names if name in given})

    def start(_: Any) -> list[Any]:
        return _actions(request_plan(kind, chosen), chosen.get("namespace") or None)

    return LaunchDescription([OpaqueFunction(function=note_chosen), *declarations, OpaqueFunction(function=start)])


def _actions(plan: Plan, namespace: str | None) -> list[Any]:
    actions = [LogInfo(msg=note) for note in plan.notes]
    actions += [
        Node(
            package="mm_lmpc_ros",
            executable=process.executable,
            namespace=namespace,
            parameters=[process.parameters] if process.parameters else None,
            output="screen",
            on_exit=None if process.executable == "visualizer" else _end_all,
        )
        for process in plan.processes
    ]
    if plan.rviz_config is None:
        return actions
    if not (rviz := shutil.which("rviz2")):
        return [*actions, LogInfo(msg="RViz 2 is not installed, so it is not opened. The markers are still published.")]
    with tempfile.NamedTemporaryFile("w", prefix="mm_lmpc-", suffix=".rviz", delete=False) as config:
        config.write(plan.rviz_config)
    return [*actions, Node(executable=rviz, namespace=namespace, arguments=["-d", config.name])]


def _end_all(event: Any, context: Any) -> list[Any]:
    if context.is_shutdown:
        return []
    if event.returncode:  # raising is what gives `ros2 launch` a failing exit status
        raise RunError(f"{event.process_name} died with status {event.returncode}. Finished runs are kept")
    return [Shutdown(reason=f"{event.process_name} has finished")]
