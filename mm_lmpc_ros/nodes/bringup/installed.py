"""Whether the nodes can run here. The library installs without ROS."""

from importlib.util import find_spec

from mm_lmpc_ros.errors import MmLmpcError


def require_ros(user: str, instead: str = "") -> None:
    """Raise MmLmpcError if rclpy or the compiled messages are missing. It says what `user` lacks and how to get it."""
    parts = {"rclpy": "ROS 2 (rclpy)", "mm_lmpc_ros.msg": "this package's compiled messages"}
    if missing := [words for module, words in parts.items() if find_spec(module) is None]:
        raise MmLmpcError(
            f"{user} needs {' and '.join(missing)}, which this install lacks. On x86-64 Linux, install a C++ compiler "
            "and Python's headers, and run `pip install .` again without MM_LMPC_NO_ROS. Elsewhere, build the package "
            f"with colcon in a ROS 2 Jazzy workspace (docs/install.md).{f' {instead}' * bool(instead)}"
        )
