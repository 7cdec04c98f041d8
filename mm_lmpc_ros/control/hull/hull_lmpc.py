"""LMPC for a disturbed plant: the plan ends near the convex hull of nearby stored states."""

from math import ceil

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.control.hull.local_problem import HULL_POINTS, LocalProblem, Solution
from mm_lmpc_ros.control.hull.receding_horizon import RecedingHorizon
from mm_lmpc_ros.control.safe_set import SafeSet
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.task.scenario import Scenario

_TERMINAL = 1.0  # weight of the miss of the hull, relative to the states' weights
_OFFSETS = np.array([-2, 0, 1, 3])  # which states of a run join the hull, from the nearest, in steps at full speed
_RUNS = HULL_POINTS // len(_OFFSETS)


class _Stored:
    """One run of the safe set, and how far along it the end of the plan has come."""

    def __init__(self, scenario: Scenario, run: Trajectory, weights: Array, step_cost: float) -> None:
        self._system, self._weights, self._states = scenario.system, weights, run.states
        self._to_go = scenario.objective.to_go(run) / step_cost
        chosen = scenario.system.position or slice(None)
        span = min(5, len(run))  # over single steps, noise would pass for speed
        paces = np.linalg.norm(((run.states[span:] - run.states[:-span]) * weights)[:, chosen], axis=1) / span
        self._stride = round(1 / np.clip(np.median(paces), 0.1, 1.0))
        self._index, self._ahead = 0, scenario.tuning.horizon * self._stride

    def near(self, state: Array) -> tuple[Array, Array, bool]:
        """States about `state`, their cost-to-go, and whether they include the run's end."""
        # Only a window is searched: a run may pass near itself, or along the other side of a wall.
        first = max(self._index - 4 * self._stride, 0)
        window = self._system.difference(self._states[first : self._index + self._ahead + 1], state)
        self._index = first + int(np.argmin(((window * self._weights) ** 2).sum(axis=1)))
        indices = np.clip(self._index + self._stride * _OFFSETS, 0, len(self._states) - 1)
        return self._states[indices], self._to_go[indices], self._index + 5 * self._stride >= len(self._states) - 1


class HullLmpc(RecedingHorizon):
    """Once the goal is within the horizon, the horizon shrinks to the fewest steps in which the goal can be met."""

    def __init__(self, scenario: Scenario, problem: LocalProblem, safe_set: SafeSet) -> None:
        super().__init__(scenario, problem, safe_set.runs[0], safe_set.guide)
        runs = [safe_set.runs[index % len(safe_set.runs)] for index in range(_RUNS)]
        self._stored = [_Stored(scenario, run, self._weights, self._step_cost) for run in runs]
        self._arrival: int | None = None  # steps until the goal, once it is within the horizon
        self._hopeful = True  # of arriving a step sooner
        self._axes, self._widths, self._spare = _goal_box(scenario, safe_set.runs[0])

    def _advance(self, state: Array, steps: int) -> None:
        if self._arrival is not None:
            self._arrival = max(self._arrival - steps, 1)

    def _solve(self, states: Array) -> Solution | None:
        points, to_go, at_end = zip(*(stored.near(states[-1]) for stored in self._stored), strict=True)
        if (self._arrival is not None or any(at_end)) and (landing := self._land()):
            return landing
        return self._problem.to_hull(np.concatenate(points), np.concatenate(to_go), _TERMINAL * self._weights)

    def _land(self) -> Solution | None:
        horizon, planned = self._problem.steps, self._arrival
        # An earlier arrival must be met fully. The one in hand may be missed by a little, or noise would put it off.
        options = [(horizon, self._spare)]
        if planned is not None:
            later = (planned, planned + 1, max(ceil((planned + horizon) / 2), planned + 2))
            options = [(planned - 1, 0.0)] * self._hopeful + [(steps, self._spare) for steps in later]
        for steps, spare in options:
            if not 1 <= steps <= horizon:
                continue
            solution = self._problem.to_goal(steps, self._axes, self._widths, self._weights)
            if (
                solution
                and solution.miss <= 0.02 + spare
                and solution.clearance >= self._scenario.tuning.margin / 4 - 1e-3
            ):
                self._arrival = steps
                # A second solve pays while it succeeds, and otherwise now and then.
                self._hopeful = planned is None or steps < planned or steps % 3 == 0
                return solution
        self._arrival = None
        return None


def _goal_box(scenario: Scenario, run: Trajectory) -> tuple[Array, Array, float]:
    """A box within the goal that leaves room for noise: axes, half-widths and the room, all in tolerances."""
    goal, position = scenario.goal, scenario.system.position
    tolerance = np.where(goal.fixed, goal.tolerance, 1.0)
    axes, widths, share = np.diag(1 / tolerance), goal.box(0.8) / tolerance, 0.8
    if goal.position is not None:
        share = float(np.clip(1 - 2 * scenario.spec.simulation.position_noise / tolerance[position[0]], 0.3, 0.85))
        # The box is long in the direction of approach, where the tolerance saves time.
        offsets = goal.position - scenario.path(run.states)
        distances = np.linalg.norm(offsets, axis=1)
        outside = np.flatnonzero(distances > 3 * tolerance[position[0]])
        index = outside[-1] if len(outside) else int(np.argmax(distances))
        along = offsets[index] / distances[index] if distances[index] else np.array([1.0, 0.0])
        axes[np.ix_(position, position)] = np.array([along, along[::-1] * (-1, 1)]) / tolerance[position[0]]
        widths[position] = share * np.array([0.92, 0.39])
    return axes, widths, (1 - max(share, 0.8)) / 2
