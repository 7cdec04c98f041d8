"""The share of one core that the six processes of `robot.launch.py` take together, with a stand-in base at 50 Hz."""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import rclpy
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from benchmarks.common import SCENARIOS, child_processes, show
from benchmarks.layouts import write_scenario
from mm_lmpc_ros.nodes.bringup.graph import robot_graph
from mm_lmpc_ros.nodes.bringup.processes import Processes

_SECONDS = 20.0
# The yardstick: a node that does nothing but follow /clock in rclpy's own way.
_BARE_NODE = "import rclpy; rclpy.init(); rclpy.spin(rclpy.create_node('bare'))"


def _cpu_seconds(process: int) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Base:
    """Does at once what it is told, and publishes odometry and perhaps a 1 kHz /clock."""

    def __init__(self, namespace: str, has_clock: bool) -> None:
        self.node = rclpy.create_node("base", namespace=namespace)
        self._clock = self.node.create_publisher(Clock, "/clock", 10) if has_clock else None
        self._odometry = self.node.create_publisher(Odometry, "odom", 10)
        self._command: Any = Twist()
        self.node.create_subscription(Twist, "cmd_vel", lambda message: setattr(self, "_command", message), 1)
        self._x = self._y = self._yaw = 0.0
        self._moved_at = time.time()

    def run(self, seconds: float) -> float:
        """Returns the share of the time in which it moved."""
        began, moving = time.time(), 0.0
        while (now := time.time()) < began + seconds:
            stamp = Time(seconds=now).to_msg()
            if self._clock:
                self._clock.publish(Clock(clock=stamp))
            if (passed := now - self._moved_at) >= 0.02:
                self._move(passed, stamp)
                self._moved_at, moving = now, moving + passed * bool(self._command.linear.x)
            self.each_millisecond(now)
            time.sleep(0.001 - time.time() % 0.001)
        return moving / seconds

    def each_millisecond(self, now: float) -> None:
        """For a base that has more to publish."""

    def _move(self, seconds: float, stamp: Any) -> None:
        self._yaw += seconds * self._command.angular.z
        self._x += seconds * self._command.linear.x * math.cos(self._yaw)
        self._y += seconds * self._command.linear.x * math.sin(self._yaw)
        message = Odometry(child_frame_id="base_link")
        message.header.frame_id, message.header.stamp, message.twist.twist = "odom", stamp, self._command
        pose = message.pose.pose
        pose.position.x, pose.position.y = self._x, self._y
        pose.orientation.z, pose.orientation.w = math.sin(self._yaw / 2), math.cos(self._yaw / 2)
        self._odometry.publish(message)
        for _ in range(2):
            rclpy.spin_once(self.node, timeout_sec=0.0)

    def shares(self, processes: dict[str, int]) -> tuple[dict[str, float], float]:
        """Each process's share of a core, and that of the time in which the base moved."""
        before = {name: _cpu_seconds(process) for name, process in processes.items()}
        moving = self.run(_SECONDS)
        return {name: (_cpu_seconds(process) - before[name]) / _SECONDS for name, process in processes.items()}, moving


def _rows(name: str, has_clock: bool, folder: Path) -> list[list[Any]]:
    content = yaml.safe_load((SCENARIOS / f"{name}.yaml").read_text())
    content |= {"simulation": {"position_noise": 0.01}, "learning": {"iterations": 1000}}
    parameters: dict[str, Any] = {"scenario": str(write_scenario(folder, content)), "store": str(folder / "store")}
    parameters |= {"command_type": "twist", "drive_back": True, "use_sim_time": has_clock}
    namespace, rows = f"cpu_{os.getpid()}_{folder.name}", []
    base = Base(namespace, has_clock)
    base.node.create_subscription(MarkerArray, "markers/vehicle", lambda _: None, 1, raw=True)  # as RViz would
    start = base.node.create_client(Trigger, "start")
    with Processes(robot_graph(parameters), namespace, log_level="error"):
        base.run(15.0)
        for state in ("idle", "driving"):
            if state == "driving":
                start.call_async(Trigger.Request())
                base.run(3.0)
            shares, moving = base.shares(child_processes(os.getpid()))
            parts = [sum(shares.values()), shares["robot_interface"], shares["lmpc"], moving]
            rows.append([name, "1 kHz" if has_clock else "wall", state, *(f"{part:.0%}" for part in parts)])
    base.node.destroy_node()
    return rows


def _bare_node() -> float:
    base = Base("", has_clock=True)
    arguments = ["--ros-args", "--disable-external-lib-logs", "-p", "use_sim_time:=true"]
    with subprocess.Popen([sys.executable, "-c", _BARE_NODE, *arguments]) as bare:
        try:
            base.run(5.0)
            return base.shares({"bare": bare.pid})[0]["bare"]
        finally:
            bare.kill()


def main() -> None:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "87")  # /clock is global, and a simulator on this machine would hear it
    rclpy.init(args=[])
    rows = []
    for name in ("rover_disc", "racecar_chicane"):
        for has_clock in (False, True):
            with tempfile.TemporaryDirectory() as folder:
                rows += _rows(name, has_clock, Path(folder))
    show(["scenario", "clock", "robot", "all six", "robot_interface", "lmpc", "time in motion"], rows)
    print(f"One bare rclpy node that follows the same clock takes {_bare_node():.0%}.\n")
    rclpy.shutdown()
