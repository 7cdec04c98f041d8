"""The search for the fewest steps in which the goal can be met."""

from collections.abc import Callable
from dataclasses import dataclass

from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.mpc.hull.grid import beat_steps
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.mpc.hull.terms.arrival import Arrival
from mm_lmpc_ros.mpc.hull.terms.base import Term
from mm_lmpc_ros.mpc.hull.terms.proximal import ARRIVING, ProximalTerm

_MET = 0.02  # a miss of the target or a limit, as a share of it, that counts as none: slacks are never quite zero
_HELD_MISS, _LATE_MISS = 0.5, 0.75  # shares of the room round the target that the held arrival, or a later, may use
_HELD_RESERVE = 0.3  # share of the braking and grip reserve that may be spent to keep the held arrival
_WORTH_A_DELAY = 1.0  # share of that reserve that each second of postponing the arrival must free
_LEAST_MARGIN = 0.25  # share of the margin that an arrival must keep
_DELAY = 4  # beats by which an arrival that cannot be held is put off, if one step will not do
_RETRY = 3  # beats until an earlier arrival that has failed is tried again


@dataclass(frozen=True)
class _Attempt:
    """A plan that meets the goal after `steps` steps."""

    steps: int
    plan: Plan


class ArrivalTimeSearch:
    """A search that holds an arrival step, brings it forward while that is feasible, and postpones it when not.

    An earlier arrival must be met fully. The held one may be missed by a little, or noise would postpone it.
    """

    def __init__(self, setup: HullSetup, stage_cost: Callable[[Prediction, int], Term]) -> None:
        scenario = setup.scenario
        self._horizon, self._target, self._stage_cost = setup.steps, setup.target, stage_cost
        self._dt, self._beat = scenario.system.dt, beat_steps(scenario.system.dt)
        self._early = Delay(
            scenario.robot
        ).fraction  # of a step, by which the robot is measured before a state of the plan
        self._least_clearance = _LEAST_MARGIN * scenario.tuning.margin - 1e-3
        self._arrival: int | None = None  # steps from now
        self._leap = 1  # by how many steps to bring it forward next
        self._wait = 0  # steps until then

    @property
    def has_begun(self) -> bool:
        return self._arrival is not None

    def advance(self, steps: int) -> None:
        """Count the arrival down by the `steps` that have passed."""
        self._wait -= steps
        if self._arrival is not None:
            self._arrival = max(self._arrival - steps, 1)

    def solve(self, problem: Problem) -> Plan | None:
        """The plan for the updated arrival step, or None if the goal cannot be met within the horizon."""
        proximal, in_hand = ProximalTerm(problem.prediction, ARRIVING), self._arrival
        if in_hand is None:
            found = self._attempt(problem, proximal, self._horizon, _HELD_MISS)
            # Begun too soon, an arrival swerves to shed speed, and keeps that shape.
            found = found if found and found.plan.reserve_spent <= _HELD_RESERVE else None
        else:
            found = self._earlier(problem, proximal, in_hand) or self._held_or_later(problem, proximal, in_hand)
        self._arrival = found.steps if found else None
        return found.plan if found else None

    def _earlier(self, problem: Problem, proximal: Term, in_hand: int) -> _Attempt | None:
        if self._wait > 0 or in_hand == 1:
            return None
        found = self._attempt(problem, proximal, max(in_hand - self._leap, 1), 0.0)
        if found and found.plan.reserve_spent <= _MET:
            self._leap = 2 * self._leap
            return found
        self._wait, self._leap = 0 if self._leap > 1 else _RETRY * self._beat, 1
        return None

    def _held_or_later(self, problem: Problem, proximal: Term, in_hand: int) -> _Attempt | None:
        held = self._attempt(problem, proximal, in_hand, _HELD_MISS)
        if held and held.plan.reserve_spent <= _HELD_RESERVE:
            return held
        delays = [1] if held else [1, _DELAY * self._beat, self._horizon]
        for steps in sorted({min(in_hand + delay, self._horizon) for delay in delays}):
            later = self._attempt(problem, proximal, steps, _LATE_MISS)
            if later and not (held and held.plan.reserve_spent - later.plan.reserve_spent < _WORTH_A_DELAY * self._dt):
                return later
        return held

    def _attempt(self, problem: Problem, proximal: Term, steps: int, share_of_room: float) -> _Attempt | None:
        arrival = Arrival(problem.prediction, self._target, steps - self._early)
        plan = problem.solve([arrival, proximal, self._stage_cost(problem.prediction, steps)])
        if plan is None or plan.clearance < self._least_clearance:
            return None
        is_met = max(arrival.miss(plan.solution), plan.excess) <= _MET + share_of_room * self._target.room
        return _Attempt(steps, plan) if is_met else None
