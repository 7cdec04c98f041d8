"""One case of the benchmark: `python -m benchmarks.gazebo.shuttle CASE SERVER ANSWER`, in a network of its own."""

import json
import re
import socket
import sys
import tempfile
from collections import defaultdict
from math import dist
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
import shapely
import yaml
from std_srvs.srv import Trigger

from benchmarks.common import ROOT, load
from benchmarks.gazebo.bridge import MAP, Bridge
from benchmarks.gazebo.cases import BOX_FROM_LEG, CASES, Case
from benchmarks.gazebo.server import Server
from benchmarks.layouts import write_scenario
from mm_lmpc_ros import Rollout, read_rollouts
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.motion import Pose
from mm_lmpc_ros.nodes.bringup.launch_plan import robot_plan
from mm_lmpc_ros.nodes.bringup.processes import Processes
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.base import LATCHED

TASK = yaml.safe_load((ROOT / "config" / "turtlebot3_gazebo_task.yaml").read_text())
PARAMETERS = yaml.safe_load((ROOT / "config" / "turtlebot3_gazebo.yaml").read_text())["/**"]["ros__parameters"]
_OUTLINE = [[0.069, 0.153], [-0.197, 0.153], [-0.197, -0.153], [0.069, -0.153]]  # of the Waffle's body and wheels, m
_BOX_SIDE = 0.25  # m
_BOX_AFTER, _BOX_AHEAD = 0.8, 1.1  # m from where the leg began, and along the plan
_LONGEST_WAIT, _SETTLING = 30.0, 2.0  # s after which a robot that does not drive is given up, and is at rest


class Shuttle:
    """Starts the robot, also after a failed leg, and drops the box onto its plan."""

    def __init__(self, server: Server, bridge: Bridge) -> None:
        self._server, self._bridge, self._status = server, bridge, ""
        self._start = bridge.node.create_client(Trigger, topics.START.name)
        bridge.node.create_subscription(topics.ROBOT_STATUS.interface, topics.ROBOT_STATUS.name, self._hear, LATCHED)
        bridge.node.create_subscription(topics.COMMAND.interface, topics.COMMAND.name, self._on_plan, 1)
        self.paths: dict[int, list[Pose]] = defaultdict(list)  # true poses, from the start of each leg to the next's
        self.box: shapely.Polygon | None = None
        self.with_the_box: list[Pose] = []
        self._leg, self._map = 0, load(TASK | {"map": str(MAP)}).world

    def _hear(self, message: Any) -> None:
        self._status = message.data
        if found := re.search(r"running iteration (\d+)", self._status):
            self._leg = int(found[1])

    def drive(self) -> None:
        """Until learning is over, or the robot cannot go on."""
        bridge, started_at, drove_at = self._bridge, 0.0, 0.0
        while bridge.now < drove_at + (_SETTLING if "learning is over" in self._status else _LONGEST_WAIT):
            bridge.step()
            self.paths[self._leg].append(bridge.truth)
            if self.box:
                self.with_the_box.append(bridge.truth)
            if self._status.startswith(("running", "driving")):
                drove_at = bridge.now
            elif self._status.startswith("idle") and bridge.now > started_at + 2 and self._start.service_is_ready():
                started_at, _ = bridge.now, self._start.call_async(Trigger.Request())

    def _on_plan(self, command: Any) -> None:
        path = self.paths[self._leg]
        if self.box or self._leg < BOX_FROM_LEG or not path or dist(path[0][:2], path[-1][:2]) < _BOX_AFTER:
            return
        plan = convert.from_matrix(command.plan.states)
        # A slow robot's plan is too short, and is continued along its last heading.
        onward = plan[-1, :2] + _BOX_AHEAD * np.array([np.cos(plan[-1, 2]), np.sin(plan[-1, 2])])
        place = shapely.LineString([*plan[:, :2], onward]).interpolate(_BOX_AHEAD)
        is_on_free_floor = self._map.clearance(np.array([[place.x, place.y]] * 2))[0] > 0
        if dist((place.x, place.y), path[-1][:2]) < _BOX_AHEAD - _BOX_SIDE or not is_on_free_floor:
            return
        self._server.drop_box(place.x, place.y, _BOX_SIDE)
        print(f"The box is dropped at ({place.x:.2f}, {place.y:.2f}) in leg {self._leg}.", file=sys.stderr)
        self.box = place.buffer(_BOX_SIDE / 2, cap_style="square")


def _gaps(poses: list[Pose], **surroundings: Any) -> Array:
    model = TASK["model"] | {"radius": 0, "footprint": _OUTLINE}
    return load(TASK | {"model": model, "map": None} | surroundings).world.clearance(np.array(poses))


def _span(runs: list[Rollout]) -> str:
    costs = [run.cost for run in runs if run.success]
    return " to ".join(dict.fromkeys(f"{cost:.1f}" for cost in (min(costs), max(costs)))) if costs else "-"


def _row(shuttle: Shuttle, runs: list[Rollout]) -> list[Any]:
    gaps = [_gaps(path, map=str(MAP)).min() for path in shuttle.paths.values()]
    if shuttle.box:
        box = {"type": "polygon", "points": shapely.get_coordinates(shuttle.box)[:-1].tolist()}
        gaps.append(_gaps(shuttle.with_the_box, obstacles=[box]).min())
    scenario, offsets = load(TASK | {"map": str(MAP)}), []
    for run in (run for run in runs if run.success):
        x, y, yaw = scenario.on_leg(run.leg).goal.offset(np.pad(shuttle.paths[run.iteration][-1], (0, 2)))[:3]
        offsets.append((np.hypot(x, y), abs(yaw)))
    counts = [len(runs), sum(not run.success for run in runs), sum(int(gap <= 0) for gap in gaps)]
    times = [runs[0].cost, _span(runs[2 : BOX_FROM_LEG - 1]), _span(runs[BOX_FROM_LEG - 1 :])]
    return [*counts, float(min(gaps)), *times, *np.max(offsets, axis=0).tolist()]


def measured(case: Case, program: Path, folder: Path) -> list[Any]:
    scenario = write_scenario(folder, TASK | {"simulation": {"position_noise": case.position_noise}})
    parameters = PARAMETERS | {"pose_source": case.pose_source}
    (file := folder / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    plan = robot_plan({"scenario": str(scenario), "store": str(folder / "store"), "params_file": str(file)})
    with Server(program) as server, Processes(plan.processes, "", log_level="info"):
        shuttle = Shuttle(server, Bridge(server, case.is_exact))
        shuttle.drive()
    runs = [run for run in read_rollouts(folder / "store") if run.iteration]
    return _row(shuttle, runs)


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex() if name != "lo"]:
        sys.exit("Gazebo must run in a network namespace that has only `lo`; use `python -m benchmarks gazebo`")
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    with tempfile.TemporaryDirectory() as scratch:
        Path(sys.argv[3]).write_text(json.dumps(measured(CASES[sys.argv[1]], Path(sys.argv[2]), Path(scratch))))
