"""The entry point of every node's process: start-up, spinning and shutdown."""

import faulthandler
import gc
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from mm_lmpc_ros.errors import MmLmpcError, exit_code, explaining_missing_libraries
from mm_lmpc_ros.nodes.bringup.installed import require_ros

NODES = {
    "meta_controller": "MetaController",
    "lmpc": "Lmpc",
    "trajectory_store": "TrajectoryStore",
    "vehicle_sim": "VehicleSim",
    "robot_interface": "RobotInterface",
    "stop_guard": "StopGuard",
    "visualizer": "Visualizer",
    "recorder": "Recorder",
}
_BUSY = ("lmpc", "robot_interface", "stop_guard", "visualizer")
_TEARDOWN = 4.0  # seconds; `ros2 launch` allows five


def main(name: str) -> int:
    """Run a node until it is done, fails, or gets SIGINT, SIGTERM or SIGHUP. Returns the exit status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Fast DDS's shared memory can block a publisher for 333 ms while it checks a port.
    os.environ.setdefault("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
    try:
        require_ros("a node")
    except MmLmpcError as error:
        return _report(name, error, exit_code(error))
    node: Any = None

    def on_signal(*_: object) -> None:
        if node is None:  # still starting: nothing has moved, and the store's writes are atomic
            os._exit(0)
        node.done = True

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, on_signal)

    import rclpy
    from rclpy.exceptions import InvalidTopicNameException
    from rclpy.impl.implementation_singleton import rclpy_implementation
    from rclpy.signals import SignalHandlerOptions

    try:
        # rclpy's own handlers would shut the context down before the last, zero command is out.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        executor = _executor(name)
        with explaining_missing_libraries():
            node = getattr(import_module(f"mm_lmpc_ros.nodes.{name}"), NODES[name])(name)
    except MmLmpcError as error:
        return _report(name, error, exit_code(error))
    except (
        rclpy_implementation.RCLError,
        rclpy_implementation.UnknownROSArgsError,
        InvalidTopicNameException,
    ) as error:
        return _report(name, error, 2)
    try:
        try:
            executor.add_node(node)
            gc.freeze()  # or a full collection would walk every imported library, in the middle of a control period
            while not node.done:
                executor.spin_once(timeout_sec=0.5)
            if node.failure:
                raise node.failure
        finally:
            node.close()
    except MmLmpcError as error:
        return _report(name, error, exit_code(error))
    finally:
        with _time_limit(_TEARDOWN):
            members = executor.get_nodes()
            executor.shutdown()
            for member in members:
                member.destroy_node()
            rclpy.shutdown()
    return 0


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """End the process if the block takes more than `seconds`. By then all is saved and the last command is out.

    Fast DDS 2.14 can spin for ever, holding the GIL, if a peer leaves while it takes its participant down.
    """
    with open(os.devnull, "w") as nowhere:
        faulthandler.dump_traceback_later(seconds, exit=True, file=nowhere)
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()


def _executor(name: str) -> Any:
    """The node's executor. The usual one takes 1 ms to wake; the events executor halves a busy node's load."""
    from rclpy.executors import SingleThreadedExecutor

    if name in _BUSY and find_spec("rclpy.experimental"):  # from rclpy 7.1.4
        from rclpy.experimental import EventsExecutor

        return EventsExecutor()
    return SingleThreadedExecutor()


def _report(name: str, error: Exception, code: int) -> int:
    print(f"{name}: {error}", file=sys.stderr, flush=True)
    return code
