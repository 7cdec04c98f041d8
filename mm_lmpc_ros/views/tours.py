"""A tour's runs, added up."""

from collections.abc import Sequence

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.task.tour import Tour


def whole_tours(tour: Tour, runs: Sequence[Rollout]) -> list[tuple[int, float]]:
    """The last iteration and the cost of each tour whose legs were all driven in a row, without a failure."""
    found = []
    for first in range(len(runs) - len(tour) + 1):
        legs = runs[first : first + len(tour)]
        if all(run.success and run.leg == leg for leg, run in enumerate(legs)):
            found.append((legs[-1].iteration, round(sum(run.cost for run in legs), 9)))
    return found
