"""A trip of `Navigator`, as the store lists it."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mm_lmpc_ros.arrays import Array, place_text
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.task.tour import GoalPose


@dataclass(frozen=True, eq=False)
class Trip:
    """A trip's start and goal. Those of its first run stand for those of all its runs."""

    number: int  # the `leg` of its rollouts
    start: Array  # x, y and yaw
    goal: GoalPose
    modes: tuple[ModeStats, ...] = ()  # as of its latest run; none until it is repeated

    @property
    def title(self) -> str:
        start, goal = (place_text(np.round(place, 1) + 0.0) for place in (self.start[:2], self.goal.place))
        return f"Trip {self.number}, from {start} to {goal}"

    def as_row(self) -> tuple[Any, ...]:
        modes = json.dumps([stats.as_stored() for stats in self.modes])
        return self.number, *self.start.tolist(), *self.goal.place, self.goal.yaw, modes

    @classmethod
    def from_row(cls, row: tuple[Any, ...]) -> Self:
        number, x, y, yaw, goal_x, goal_y, goal_yaw, modes = row
        statistics = tuple(ModeStats(**stats) for stats in json.loads(modes))
        return cls(number, np.array([x, y, yaw], dtype=float), GoalPose(x=goal_x, y=goal_y, yaw=goal_yaw), statistics)
