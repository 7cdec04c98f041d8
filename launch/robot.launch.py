"""MM-LMPC on a real robot. It stands still until the service `start` is called."""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchDescription
from mm_lmpc_ros.nodes import launching
from mm_lmpc_ros.nodes.graph import robot_graph


def _nodes(context: Any) -> list[Any]:
    arguments = context.launch_configurations
    graph = robot_graph(launching.common_parameters(arguments), arguments["side"])
    return launching.actions(graph, arguments, {"use_sim_time": launching.is_true(arguments["use_sim_time"])})


def generate_launch_description() -> LaunchDescription:
    sides = ["both", "robot", "learning"]
    return LaunchDescription(
        [
            *launching.common_arguments(None, None),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock"),
            DeclareLaunchArgument("side", default_value="both", choices=sides, description="Which nodes run here"),
            OpaqueFunction(function=_nodes),
        ]
    )
