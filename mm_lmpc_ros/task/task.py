"""The task: a way to a goal, a tour, laps or trips to any goal, with its cost."""

from collections.abc import Sequence
from dataclasses import dataclass

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.task.costs import RunCost
from mm_lmpc_ros.task.finish_line import FinishLine
from mm_lmpc_ros.task.goal import Goal, GoalTolerance
from mm_lmpc_ros.task.schema import SeedFile
from mm_lmpc_ros.task.tour import Tour


@dataclass(frozen=True, eq=False)
class Task:
    """A start, a goal and a cost. In a tour or trips, the ends are one leg's; in laps, the goal is the start's pose."""

    start: Array
    goal: Goal
    tolerance: GoalTolerance  # as the user gave it; it holds for every goal and stop
    cost: RunCost
    seeds: Sequence[SeedFile]
    home: Array  # the state at which the first run begins
    tour: Tour | None = None
    line: FinishLine | None = None  # of laps
    leg: int | None = None  # of a tour, or the number of a trip
    is_any_goal: bool = False  # the goals come one by one, from `Navigator`

    @property
    def is_chained(self) -> bool:
        """Whether a run begins in the state where the one before it ended."""
        return bool(self.tour or self.line or self.is_any_goal)
