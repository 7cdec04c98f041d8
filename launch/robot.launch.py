"""MM-LMPC on a real robot. It stands still until the service `start` is called."""

from launch import LaunchDescription
from mm_lmpc_ros.nodes.bringup.launch_plan import ROBOT_ARGUMENTS, robot_plan
from mm_lmpc_ros.nodes.bringup.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description(ROBOT_ARGUMENTS, robot_plan)
