"""A plan as `launch` actions. Only the launch files import this."""

import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from mm_lmpc_ros.errors import RunError
from mm_lmpc_ros.nodes.bringup.launch_plan import Argument, Plan


def launch_description(arguments: Sequence[Argument], make_plan: Callable[[Mapping[str, str]], Plan]) -> Any:
    declarations = [
        DeclareLaunchArgument(
            item.name, default_value=item.default, description=item.description, choices=item.choices or None
        )
        for item in arguments
    ]

    chosen: dict[str, str] = {}

    def note_chosen(context: Any) -> None:
        """Before the declarations fill in their defaults."""
        chosen.update(context.launch_configurations)

    def start(_: Any) -> list[Any]:
        return _actions(make_plan(chosen), chosen.get("namespace") or None)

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
