"""MM-LMPC on the simulated plant. By default, the paper's task."""

from typing import Any

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from mm_lmpc_ros.nodes import launching
from mm_lmpc_ros.nodes.graph import simulation_graph


def _nodes(context: Any) -> list[Any]:
    arguments = context.launch_configurations
    watched = launching.is_true(arguments["use_rviz"])
    graph = simulation_graph(launching.common_parameters(arguments), visualize=True)
    return launching.actions(graph, arguments, {"pace": 3.0 if watched else 0.0, "exit_when_done": not watched})


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*launching.common_arguments("paper", "runs/dubins_sim"), OpaqueFunction(function=_nodes)])
