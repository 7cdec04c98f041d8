"""`python -m mm_lmpc_ros.nodes NAME --ros-args ...` is `ros2 run mm_lmpc_ros NAME` without a ROS install."""

import sys

from mm_lmpc_ros.nodes.bringup.main import NODES, main

if len(sys.argv) < 2 or sys.argv[1] not in NODES:
    print(f"usage: python -m mm_lmpc_ros.nodes {{{','.join(NODES)}}} [--ros-args ...]", file=sys.stderr)
    sys.exit(2)
sys.exit(main(sys.argv[1]))
