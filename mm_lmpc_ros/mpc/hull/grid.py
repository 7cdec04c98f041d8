"""Move blocking: the steps of a plan at which its inputs are free (knots), and at which collisions are checked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array

BEAT = 0.1  # s; the finest spacing of knots. Neither a base nor its route has much detail below that.
_FINE_KNOTS = 5  # how many knots share a spacing, before it doubles
_COARSEST = 8  # beats
_SHORT_CHORD = 0.5  # m. Checks are at most two beats apart, or four where the chord between them stays this short.


def beat_steps(dt: float) -> int:
    """The number of control steps in a `BEAT`, and at least 1. `dt` is the control period, s."""
    return max(round(BEAT / dt), 1)


@dataclass(frozen=True, eq=False)
class Grid:
    """The knots and collision checks of one plan.

    The inputs are free at the knots and linear between them, so a short `dt` does not enlarge the problem.
    """

    dt: float
    knots: Array  # steps, from 0 to the last
    checks: Array  # the states that are tested against obstacles, from 0 to the last
    spread: Array  # inputs at all steps = spread @ inputs at the knots

    @property
    def steps(self) -> int:
        return len(self.spread)

    @cached_property
    def check_seconds(self) -> Array:
        """The time from each check to the next, s."""
        return self.dt * np.diff(self.checks)

    @cached_property
    def knot_seconds(self) -> Array:
        """The time to each knot from the one before, s; to the first knot, from the last command."""
        return self.dt * np.diff(self.knots, prepend=-1)


class Grids:
    """The `Grid` of each step of a run.

    Knots stay at the same moments of the run as the plan moves on, and new ones only come between them. So the rest of
    one plan is exactly a plan on the next grid too.
    """

    def __init__(self, dt: float, steps: int, top_speed: float = np.inf) -> None:
        self._dt, self._ahead, self._beat = dt, np.arange(steps), beat_steps(dt)
        doublings = np.log2(1 + self._ahead / (_FINE_KNOTS * self._beat)).astype(int)
        self._spacing = self._beat * np.minimum(2**doublings, _COARSEST)
        is_slow = 4 * self._beat * dt * top_speed <= _SHORT_CHORD
        self._check_spacing = np.minimum(self._spacing, self._beat * (4 if is_slow else 2))
        self._by_phase: dict[int, Grid] = {}

    def at(self, step: int) -> Grid:
        """The grid of the plan that is made at this step of a run."""
        phase = step % (_COARSEST * self._beat)
        if phase not in self._by_phase:
            ahead, steps = self._ahead, len(self._ahead)
            knots = np.union1d([0, steps - 1], ahead[(phase + ahead) % self._spacing == 0])
            checks = np.union1d([0, 1, steps], ahead[(phase + ahead) % self._check_spacing == 0])
            spread = np.column_stack([np.interp(ahead, knots, unit) for unit in np.eye(len(knots))])
            self._by_phase[phase] = Grid(self._dt, knots, checks, spread)
        return self._by_phase[phase]
