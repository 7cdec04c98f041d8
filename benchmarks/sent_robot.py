"""A simulated robot under `Navigator`, driven as a user's own loop would."""

from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

from benchmarks.common import load
from mm_lmpc_ros import Navigator
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.navigator import Step
from mm_lmpc_ros.simulation.plant import Plant
from mm_lmpc_ros.simulation.simulator import Simulator

Task = dict[str, Any]
_PATIENCE = 300.0  # s


@dataclass
class Errand:
    """What came of one goal."""

    steps: list[Step] = field(default_factory=list)
    states: list[Array] = field(default_factory=list)  # the true ones
    step_seconds: list[float] = field(default_factory=list)  # of processor time; the first includes `set_goal`
    seconds: float = 0.0  # of driving
    least_gap: float = inf  # m, of the true outline

    @property
    def status(self) -> str:
        return self.steps[-1].status

    @property
    def path(self) -> Array:
        return np.array(self.states)[:, :2]


class SentRobot:
    """`task` is a scenario's keys, with the plant's `start`. The navigator is told neither that nor the simulation."""

    def __init__(self, task: Task, plant: Plant | None = None, seed: int = 1) -> None:
        start = task["start"]
        self._truth = load(task | {"goal": {"x": start["x"], "y": start["y"], "v": task["model"]["max_speed"]}})
        self._simulator, self._clock = Simulator(self._truth, plant), 0.0
        self.measured, self.true = self._simulator.reset(seed)
        noise = {"position_noise": self._truth.robot.position_noise}
        self.scenario = {key: value for key, value in task.items() if key not in ("start", "goal")}
        self.scenario["simulation"] = noise

    def navigator(self, store: Path, like: Path | None = None) -> Navigator:
        return Navigator(self.scenario, store, like=like)

    def send(self, navigator: Navigator, goal: Task, seconds: float = _PATIENCE) -> Errand:
        """Until it has arrived or failed, or for so many seconds."""
        errand, began = Errand(states=[self.true]), process_time()
        navigator.set_goal(goal)
        setting = process_time() - began
        while errand.seconds < seconds and self.step(navigator, errand).status == "driving":
            errand.seconds += self._truth.system.dt
        errand.step_seconds[0] += setting
        return errand

    def step(self, navigator: Navigator, errand: Errand, has_a_scan: bool = True) -> Step:
        truth, scan = self._truth, self._scan() if has_a_scan else None
        began = process_time()
        errand.steps.append(step := navigator.step(truth.system.named(self.measured), scan))
        errand.step_seconds.append(process_time() - began)
        self.apply(list(step.command.values()), errand)
        return step

    def apply(self, command: list[float], errand: Errand) -> None:
        truth, before = self._truth, self.true
        self.measured, self.true = self._simulator.step(np.array(command))
        self._clock += truth.system.dt
        way = np.array([before, self.true])
        mapped = inf if truth.world.is_empty else truth.world.clearance(truth.poses(way))[0]
        errand.least_gap = min(errand.least_gap, mapped, self._simulator.surroundings.gap(way, self._clock))
        errand.states.append(self.true)

    def _scan(self) -> Task | None:
        scan = self._simulator.surroundings.scan(np.zeros(3), self.true, self._clock)
        if scan is None:
            return None
        limits = {"range_min": 0.0, "range_max": scan.reach}
        return {"angle_min": scan.first, "angle_increment": scan.increment, "ranges": scan.ranges, **limits}
