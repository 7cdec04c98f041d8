"""A graph of nodes as `launch` actions. Only the launch files import this."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, Shutdown
from launch_ros.actions import Node

from mm_lmpc_ros.errors import InputError, RunError
from mm_lmpc_ros.nodes.graph import Process
from mm_lmpc_ros.task.shipped import find_scenario
from mm_lmpc_ros.views.rviz_config import fitted_config


def common_arguments(scenario: str | None, store: str | None) -> list[Any]:
    """An argument whose default is None is required."""
    return [
        DeclareLaunchArgument("scenario", default_value=scenario, description="Scenario file, or a shipped one's name"),
        DeclareLaunchArgument(
            "store", default_value=store, description="Folder for the rollouts; resumed if it exists"
        ),
        DeclareLaunchArgument("iterations", default_value="", description="Runs in all; by default the scenario's"),
        DeclareLaunchArgument("namespace", default_value="", description="ROS namespace of every node"),
        DeclareLaunchArgument("params_file", default_value="", description="Further parameters for the nodes"),
        DeclareLaunchArgument("use_rviz", default_value="false", description="Open RViz 2"),
    ]


def is_true(text: str) -> bool:
    return text.lower() in ("true", "1", "yes", "on")


def common_parameters(arguments: Mapping[str, str]) -> dict[str, Any]:
    return {name: arguments[name] for name in ("scenario", "store", "iterations") if arguments[name]}


def actions(graph: Sequence[Process], arguments: Mapping[str, str], defaults: Mapping[str, Any]) -> list[Any]:
    """The graph's parameters overrule `params_file`, which overrules `defaults`."""
    files = [arguments["params_file"]] if arguments["params_file"] else []
    if files and not Path(files[0]).is_file():  # launch_ros would only warn, and a robot would run on defaults
        raise InputError(f"params_file: {files[0]} does not exist")
    namespace = arguments["namespace"] or None
    nodes = [
        Node(
            package="mm_lmpc_ros",
            executable=process.executable,
            namespace=namespace,
            parameters=[part for part in (dict(defaults), *files, process.parameters) if part],
            output="screen",
            on_exit=None if process.executable == "visualizer" else _end_all,
        )
        for process in graph
    ]
    if not is_true(arguments["use_rviz"]):
        return nodes
    if not (rviz := shutil.which("rviz2")):
        return [*nodes, LogInfo(msg="RViz 2 is not installed, so it is not opened. The markers are still published.")]
    with tempfile.NamedTemporaryFile("w", prefix="mm_lmpc-", suffix=".rviz", delete=False) as config:
        config.write(fitted_config(find_scenario(arguments["scenario"])))
    return [*nodes, Node(executable=rviz, namespace=namespace, arguments=["-d", config.name])]


def _end_all(event: Any, context: Any) -> list[Any]:
    if context.is_shutdown:
        return []
    if event.returncode:  # raising is what gives `ros2 launch` a failing exit status
        raise RunError(f"{event.process_name} died with status {event.returncode}. Finished runs are kept")
    return [Shutdown(reason=f"{event.process_name} has finished")]
