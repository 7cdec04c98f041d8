"""What both baselines share: their settings, the data sheet, the path, a prediction through the delay, and the stop."""

from abc import ABC, abstractmethod
from cmath import exp
from collections import deque
from typing import Any, ClassVar, NamedTuple

import numpy as np

from benchmarks.baselines.costmap import Costmap
from mm_lmpc_ros.dynamics.explanation import UNEXPLAINED
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.task.scenario import Scenario


class Setting(NamedTuple):
    """Where a search starts, and how far it may go."""

    first: float
    least: float
    most: float


class Tracker(ABC):
    """A command is the speed and the `turn`: a base's yaw rate, or a car's steering angle."""

    SETTINGS: ClassVar[dict[str, Setting]] = {
        "speed": Setting(0.7, 0.2, 1.0),  # share of the data sheet's, as are the next two
        "acceleration": Setting(0.6, 0.15, 1.0),
        "braking": Setting(0.5, 0.1, 1.0),
        "inflation": Setting(0.6, 0.15, 1.6),  # m
        "smoothing": Setting(0.3, 0.08, 1.5),  # m
        "delay": Setting(0.1, 0.02, 0.5),  # s that it predicts ahead
        "turn_gain": Setting(0.9, 0.45, 1.3),  # what the robot is taken to deliver of a turn
        "stop_within": Setting(0.6, 0.2, 1.0),  # share of the goal's tolerance
    }

    def __init__(self, scenario: Scenario, costmap: Costmap, settings: dict[str, float]) -> None:
        sheet = scenario.robot.spec.model_dump()
        self.settings, self.costmap, self.dt = settings, costmap, scenario.system.dt
        self.path = costmap.path(settings["inflation"], settings["smoothing"])
        self.top_speed = settings["speed"] * sheet["max_speed"]
        self.acceleration = settings["acceleration"] * sheet["max_acceleration"]
        self.braking = settings["braking"] * sheet["max_acceleration"]
        self.wheelbase: float | None = sheet.get("wheelbase")
        self.most_turn = sheet.get("max_steering_angle") or sheet["max_yaw_rate"]
        self.most_cornering = sheet.get("max_lateral_acceleration") or sheet["max_speed"] * self.most_turn
        self.steering_rate: float | None = sheet.get("max_steering_rate")
        self.sent = deque([(0.0, 0.0)] * (int(settings["delay"] / self.dt) + 1))  # the oldest acts only in part
        self._stop_within = settings["stop_within"] * (scenario.task.tolerance.position or 0.1)

    @abstractmethod
    def command(self, place: complex, yaw: float) -> tuple[float, float]:
        """From the pose at which it will begin to act."""

    def yaw_rate(self, speed: Any, turn: Any) -> Any:
        turn = self.settings["turn_gain"] * turn
        return speed * np.tan(turn) / self.wheelbase if self.wheelbase else turn

    def turn_for(self, speed: float, curvature: float) -> float:
        turn = np.arctan(self.wheelbase * curvature) if self.wheelbase else speed * curvature
        return float(turn / self.settings["turn_gain"])

    explanation, stop = UNEXPLAINED, None

    def prepare(self) -> None:
        """A baseline has no work between steps."""
        return

    def plan(self, observation: Observation) -> Trajectory:
        x, y, yaw = observation.state[:3].tolist()
        place, seconds = complex(x, y), self.settings["delay"] - (len(self.sent) - 1) * self.dt
        for speed, turn in self.sent:
            turned = seconds * self.yaw_rate(speed, turn)
            place, yaw, seconds = place + seconds * speed * exp(1j * (yaw + turned / 2)), yaw + turned, self.dt
        is_there = abs(place - self.costmap.goal) < self._stop_within
        speed, turn = (0.0, 0.0) if is_there else self.command(place, yaw)
        self.sent.popleft()
        self.sent.append((speed, float(np.clip(turn, -self.most_turn, self.most_turn))))
        return Trajectory(np.array([observation.state] * 2), np.array([self.sent[-1]]))
