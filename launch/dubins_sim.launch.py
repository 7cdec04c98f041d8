"""MM-LMPC on the simulated plant. By default, the paper's task."""

from launch import LaunchDescription
from mm_lmpc_ros.nodes.bringup.launch_arguments import SIMULATION_ARGUMENTS
from mm_lmpc_ros.nodes.bringup.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description("simulation", SIMULATION_ARGUMENTS)
