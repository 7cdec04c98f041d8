"""The nodes of `robot.launch.py` in real time, with a laser of 1,080 beams at 40 Hz."""

import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
import yaml
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from benchmarks.common import SCENARIOS, child_processes, milliseconds, show
from benchmarks.cpu import Base
from benchmarks.layouts import write_scenario
from mm_lmpc_ros import read_rollouts
from mm_lmpc_ros.nodes.bringup.graph import robot_graph
from mm_lmpc_ros.nodes.bringup.processes import Processes
from mm_lmpc_ros.simulation.surroundings import Surroundings
from mm_lmpc_ros.task.loading import load_scenario
from mm_lmpc_ros.task.simulation import LoadedScenario

_PERIOD, _RUNS, _MOST_SECONDS = 0.025, 4, 240.0


class BaseWithLaser(Base):
    """Everything that the scenario has as unmapped is there all the time."""

    def __init__(self, namespace: str, scenario: LoadedScenario) -> None:
        super().__init__(namespace, has_clock=False)
        self._surroundings, self._began = Surroundings(scenario), time.time()
        self._surroundings.enter(scenario.spec.learning.iterations)
        self._scans, self.scans = self.node.create_publisher(LaserScan, "scan", qos_profile_sensor_data), 0

    def each_millisecond(self, now: float) -> None:
        if (seconds := now - self._began) >= self.scans * _PERIOD:
            scan = self._surroundings.scan(np.zeros(3), np.array([self._x, self._y, self._yaw]), seconds)
            assert scan is not None
            message = LaserScan(angle_min=float(scan.first), angle_increment=scan.increment, range_max=scan.reach)
            message.header.frame_id, message.header.stamp = "base_link", Time(seconds=self._moved_at).to_msg()
            message.ranges, self.scans = scan.ranges.tolist(), int(seconds / _PERIOD) + 1
            self._scans.publish(message)


def main() -> None:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    content = yaml.safe_load((SCENARIOS / "busy_corridor.yaml").read_text())
    content["simulation"]["laser"]["beams"] = 1080
    content |= {
        "goal": None,
        "tour": [{"name": "far end", "x": 11.0, "y": 0.0}],
        "learning": {"iterations": _RUNS, "routes": 2},
    }
    content["simulation"]["command_delay"] = 0.0
    rclpy.init(args=[])
    with tempfile.TemporaryDirectory() as folder:
        path, store, namespace = write_scenario(Path(folder), content), Path(folder) / "store", f"laser_{os.getpid()}"
        parameters: dict[str, Any] = {
            "scenario": str(path),
            "store": str(store),
            "command_type": "twist",
            "scan_topic": "scan",
        }
        base = BaseWithLaser(namespace, scenario := load_scenario(path))
        start = base.node.create_client(Trigger, "start")
        with Processes(robot_graph(parameters), namespace, log_level="error"):
            base.run(15.0)
            start.call_async(Trigger.Request())
            shares, deadline = base.shares(child_processes(os.getpid()))[0], time.time() + _MOST_SECONDS
            while (
                len(runs := [run for run in read_rollouts(store) if run.iteration]) < _RUNS and time.time() < deadline
            ):
                base.run(5.0)
    steps = milliseconds(runs) / 1e3 / scenario.system.dt
    loads = [f"{share:.0%}" for share in (sum(shares.values()), shares["robot_interface"], shares["lmpc"])]
    row = [len(runs), sum(not run.success for run in runs), *np.percentile(steps, [50, 99, 100]), *loads]
    show(
        ["runs", "failed", "median step / period", "p99", "most", "all six processes", "robot_interface", "lmpc"], [row]
    )
    rclpy.shutdown()
