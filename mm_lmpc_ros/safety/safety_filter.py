"""The safety filter: no command goes out without a verified stop behind it. docs/safety.md states the guarantee."""

from collections.abc import Iterator

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.verified_stop import VerifiedStop
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator
from mm_lmpc_ros.safety.backup import Backups
from mm_lmpc_ros.safety.candidate import Candidate, Candidates
from mm_lmpc_ros.safety.free_space import FreeSpace, Sweep
from mm_lmpc_ros.safety.tube import Tube

_SHARES = (0.5, 0.2)  # of the way from a stop's first command to the wanted one, that are tried in turn
_CARRYING_ON = (0.5, 1.0, 1.5, 2.0)  # s for which a stop may first keep to the plan, to get out of someone's way


class SafetyFilter:
    """A predictive safety filter. It is the last stage of the pipeline, and the only one that rules out contact.

    A command is verified if it, the commands under way and a stop that follows keep the robot's tube in free space.
    The planner's own is tried first, and then gentler ones. If none is verified, the last verified stop goes on.
    """

    def __init__(self, system: System, envelope: Envelope, estimator: RobotEstimator, tube: Tube) -> None:
        """`system` is the robot's declared one, whose states are measured."""
        self._system, self._envelope, self._estimator, self._tube = system, envelope, estimator, tube
        self._stop: VerifiedStop | None = None  # behind the latest command, which is its first
        self._sweep: Sweep | None = None  # of that stop, unless it is only the best of unverified ones

    def take_over(self, before: "SafetyFilter") -> None:
        self._stop, self._sweep = before._stop, before._sweep

    def check(self, wanted: Array, backups: Backups, belief: Belief, space: FreeSpace) -> VerifiedStop:
        """The stop whose first command is to be sent now.

        `wanted` has the planner's commands for as many steps as pass before a stop can begin.
        """
        place = self._envelope.along(backups.plan.states[:, :YAW])
        candidates, tried = Candidates(backups, place, self._estimator, self._tube, space), []
        for candidate in self._in_order(candidates, wanted):
            if candidate.is_verified:
                return self._adopted(candidate, belief)
            tried.append(candidate)
        if going_on := self._going_on(belief, space):
            self._stop = going_on
            return going_on
        # An assumption has failed. What is left is the stop that lacks the least room, and of equals the earliest.
        tried.append(candidates.after(wanted[:0], is_hardest=True))
        return self._adopted(min(reversed(tried), key=lambda one: one.lack), belief)

    def _in_order(self, candidates: Candidates, wanted: Array) -> Iterator[Candidate]:
        """Stops to try, from the one that lets the planner have its way to the one that begins at once."""
        planned = candidates.backups.plan.inputs
        yield (as_wanted := candidates.after(wanted))
        for seconds in _CARRYING_ON if as_wanted.moving < 0 else ():
            if len(wanted) < (steps := round(seconds / self._system.dt)) < len(planned):
                yield candidates.after(np.vstack([wanted, planned[len(wanted) : steps]]))
        braking = candidates.backups.after(wanted[:0]).commands.take(range(len(wanted)), axis=0, mode="clip")
        may_turn = not candidates.space.body.swing  # a disc's turn sweeps nothing, and it may have to turn to leave
        if may_turn:
            braking[:, -1] = wanted[:, -1]
        for share in (*_SHARES, 0.0) if may_turn else _SHARES:
            yield candidates.after(braking + share * (wanted - braking))
        yield candidates.after(wanted[:0])

    def _going_on(self, belief: Belief, space: FreeSpace) -> VerifiedStop | None:
        """The rest of the last verified stop, if the robot is still in its tube, and that tube is still free."""
        stop, passed = self._stop, belief.passed
        if stop is None or self._sweep is None or stop.is_over(passed) or self._tube.is_broken:
            return None
        rest, measured = self._sweep.after(passed, self._system.dt), belief.present[: self._system.nx]
        (reached,), (offset,) = stop.line.project(as_complex(measured[None]))
        overrun = stop.line.length - stop.line.distances[len(stop.commands)]
        is_in_the_tube = abs(offset) <= np.hypot(self._tube.pose_noise, rest.widths[0])
        is_in_the_tube &= reached <= stop.line.distances[passed] + overrun
        if not (is_in_the_tube and space.standing(rest) >= 0 and space.moving(rest) >= 0):
            return None
        self._sweep = rest
        return stop.after(passed, stop.command(self._system, passed, measured))

    def _adopted(self, candidate: Candidate, belief: Belief) -> VerifiedStop:
        count, size = len(candidate.states), self._system.nx
        commands = candidate.backup.commands.take(range(count - 1), axis=0, mode="clip")
        states = np.tile(belief.present[:size], (count, 1))
        if candidate.sweep:
            states = np.pad(candidate.sweep.poses, ((0, 0), (0, size - POSE)))
            states[:count] = candidate.states[:, :size]
        self._stop = VerifiedStop(commands, states, belief.delay)
        self._sweep = candidate.sweep if candidate.is_verified else None
        return self._stop
