"""MM-LMPC on a real robot. It stands still until the service `start` is called."""

from launch import LaunchDescription
from mm_lmpc_ros.nodes.bringup.launch_arguments import ROBOT_ARGUMENTS
from mm_lmpc_ros.nodes.bringup.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description("robot", ROBOT_ARGUMENTS)
