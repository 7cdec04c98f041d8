"""The data that one mode's controller learns from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.task.costs import RunCost


@dataclass(frozen=True, eq=False)
class SafeSet:
    """A mode's stored runs, with the guide, the identified model and the obstacle memory that go with them."""

    runs: tuple[Trajectory, ...]  # best first; none until a real robot has driven the mode
    guide: Trajectory  # a cautious way along the route, for a trial run or for driving back
    fruitless_runs: int = 0  # how many runs of the mode brought no improvement, while there was room for one
    identified: IdentifiedModel | None = None  # of the robot, from all modes; None where the model is the plant
    memory: ObstacleMemory = field(default_factory=ObstacleMemory)  # of what a laser has seen in earlier runs

    def mapped(self, change: Callable[[Trajectory], Trajectory]) -> "SafeSet":
        """A copy with `change` applied to each run and to the guide."""
        return replace(self, runs=tuple(map(change, self.runs)), guide=change(self.guide))


class Samples:
    """The distinct states of some runs, each with its least cost-to-go: the paper's SS and Q, cheapest first.

    The runs' last states are left out, since the goal stands in for them.
    """

    def __init__(self, runs: tuple[Trajectory, ...], objective: RunCost) -> None:
        states = np.concatenate([run.states[:-1] for run in runs])
        to_go = np.concatenate([objective.to_go(run)[:-1] for run in runs])
        order = np.argsort(to_go, kind="stable")
        _, first = np.unique(states[order].round(6) + 0.0, axis=0, return_index=True)
        kept = order[np.sort(first)]
        self.states, self.to_go = states[kept], to_go[kept]
        self.run = np.concatenate([np.full(len(run), index) for index, run in enumerate(runs)])[kept]
        self.step = np.concatenate([np.arange(len(run)) for run in runs])[kept]
