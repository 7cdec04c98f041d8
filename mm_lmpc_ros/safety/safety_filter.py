"""The safety filter: no command goes out without a verified stop behind it. docs/safety.md states the guarantee."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from mm_lmpc_ros.arrays import Array, interpolate
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.names import POSE
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.dynamics.verified_stop import VerifiedStop
from mm_lmpc_ros.safety.candidate import Candidate, Candidates
from mm_lmpc_ros.safety.line import Line

_SHARES = (0.5, 0.2)  # of the way from a stop's first command to the wanted one, that are tried in turn
_CARRYING_ON = (0.5, 1.0, 1.5, 2.0)  # s for which a stop may first keep to the plan, to get out of someone's way


class SafetyFilter:
    """A predictive safety filter. It is the last stage of the pipeline, and the only one that rules out contact.

    A command is verified if it, the commands under way and a stop that follows keep the robot's tube in free space.
    The planner's own is tried first, and then gentler ones. If none is verified, the last verified stop goes on.
    """

    def __init__(self, system: System) -> None:
        """`system` is the robot's declared one, whose states are measured."""
        assert system.model.robot is not None
        self._system, self._turn = system, system.model.robot.turn_input
        self.latest: Candidate | None = None  # whose first command was sent last

    def check(self, wanted: Array, line: Line, belief: Belief, candidates: Candidates) -> VerifiedStop:
        """The stop whose first command is to be sent now.

        `wanted` has the planner's commands for as many steps as pass before a stop can begin, and `line` is its plan.
        """
        tried = []
        for candidate in self._in_order(wanted, line, belief, candidates):
            if candidate.is_verified:
                return self._adopted(candidate, belief)
            tried.append(candidate)
        # The robot has used up some of its tube, or something has come into it. The last stop goes on, unless another
        # has more room. If even that one is predicted to touch, it brakes with all that it has.
        best = min(reversed(tried), key=lambda one: one.lack)
        if best.may_touch:
            hardest = candidates.on(best.backup.line, wanted[:0], is_hardest=True)
            best = min(hardest, best, key=lambda one: one.worst_lack)
        return self._adopted(best, belief)

    def _in_order(self, wanted: Array, line: Line, belief: Belief, candidates: Candidates) -> Iterator[Candidate]:
        """Stops to try, from the one that lets the planner have its way to the one that has begun already."""
        if not (np.isfinite(line.plan.states).all() and np.isfinite(line.plan.inputs).all()):
            line = Line(Trajectory(np.array([belief.state] * 2), 0 * wanted[:1]), line.parameters[:1])
        yield (as_wanted := candidates.on(line, wanted))
        for seconds in _CARRYING_ON if as_wanted.moving < 0 else ():
            if len(wanted) < (steps := round(seconds / self._system.dt)) < len(line.plan):
                yield candidates.on(line, np.vstack([wanted, line.plan.inputs[len(wanted) : steps]]))
        at_once = candidates.on(line, wanted[:0])
        braking = at_once.backup.commands.take(range(len(wanted)), axis=0, mode="clip")
        may_turn = not candidates.space.body.swing  # a disc's turn sweeps nothing, and it may have to turn to leave
        if may_turn:
            braking[:, self._turn] = wanted[:, self._turn]
        for share in (*_SHARES, 0.0) if may_turn else _SHARES:
            yield candidates.on(line, braking + share * (wanted - braking))
        yield at_once
        if self.latest:
            before = self.latest.backup
            step = int(before.reached.take(belief.passed, mode="clip"))
            yield candidates.on(before.line.after(step), before.commands[belief.passed : before.given])

    def _adopted(self, candidate: Candidate, belief: Belief) -> VerifiedStop:
        """Make a candidate the stop that goes on. Its states are restated for the times of the measurements."""
        self.latest, dt, size, times = candidate, self._system.dt, self._system.nx, candidate.times + belief.delay
        steps = np.arange(len(candidate.backup.commands) + ceil(belief.delay / dt) + 1)
        states = np.tile(belief.present[:size], (len(steps), 1))
        if candidate.sweep:
            overrun = np.pad(candidate.sweep.poses[len(times) :], ((0, 0), (0, size - POSE)))
            states = np.vstack([interpolate(dt * steps, times, candidate.states[:, :size]), overrun])
        return VerifiedStop(candidate.backup.commands.take(steps[:-1], axis=0, mode="clip"), states, belief.delay)
