"""The set of states in which a run ends."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property

import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.files.spec import Positive, Spec

_REST_YAW_RATE = 0.1  # rad/s


class GoalTolerance(Spec):
    """The scenario keys that say how near to its target a state counts as in the goal."""

    position: Positive | None = Field(None, description="Distance from the goal's position, m.")
    speed: Positive | None = Field(
        None, description="Difference in the state `v`, with the sideways speed of `omni`, m/s."
    )
    yaw: Positive | None = Field(None, description="Difference in angle states, rad.")
    state: Positive | None = Field(
        None,
        description="Euclidean distance in the other goal states, and the default of the three above. "
        "If above 0.1, also the yaw rate below which a base is at rest, rad/s. "
        "If left out: 0.1 for a robot, otherwise 1e-4.",
    )

    @property
    def rest_yaw_rate(self) -> float:
        """The yaw rate, rad/s, below which a base has stopped turning."""
        return max(self.state or 0.0, _REST_YAW_RATE)


class Goal:
    """The goal set: groups of states, each within a Euclidean tolerance of its target. Other states are free."""

    def __init__(self, system: System, target: Mapping[int, float], tolerance: GoalTolerance, default: float) -> None:
        self._system, self._arguments = system, (target, tolerance, default)
        if (speed := system.speeds) and speed[0] in target:  # the sideways speed is then 0 too, unless it is given
            target = {**dict.fromkeys(speed, 0.0), **target}
        self.state = np.array([target.get(index, 0.0) for index in range(system.nx)])
        self.fixed = np.array([index in target for index in range(system.nx)])
        self.groups: list[tuple[list[int], float]] = []
        self.tolerance = np.full(system.nx, np.inf)  # of each state's group
        left = set(target)
        named = ((system.position, tolerance.position), (speed, tolerance.speed), (system.angles, tolerance.yaw))
        for members, given in (*named, (range(system.nx), None)):
            if not given and members is not system.position and tolerance.state and members in (speed, system.angles):
                continue  # falls to the last group, which `state` bounds as a whole
            if indices := [index for index in members if index in left]:
                self.groups.append((indices, given or tolerance.state or default))
                self.tolerance[indices] = self.groups[-1][1]
                left -= set(indices)
        self.position = self.state[system.position] if system.position and self.fixed[system.position].all() else None

    @property
    def is_a_halt(self) -> bool:
        """Whether the goal asks a robot to stand still."""
        system = self._system
        is_still = not self.state[system.speeds + system.turn_rates].any()
        return bool(system.model.robot and system.speed(self.fixed) and is_still)

    @property
    def at_rest(self) -> "Goal":
        """The part of a halt in which the robot does not turn either. Any other goal is returned as it is."""
        return self._without_turning or self

    @cached_property
    def _without_turning(self) -> "Goal | None":
        free = [index for index in self._system.turn_rates if not self.fixed[index]]
        return self.narrowed(free, self._arguments[1].rest_yaw_rate) if self.is_a_halt and free else None

    def narrowed(self, indices: list[int], tolerance: float) -> "Goal":
        """A copy in which these states, as a group, are also within `tolerance` of their targets."""
        goal = copy(self)
        goal.fixed, goal.tolerance = self.fixed.copy(), self.tolerance.copy()
        goal.fixed[indices], goal.tolerance[indices] = True, np.minimum(self.tolerance[indices], tolerance)
        goal.groups = [*self.groups, (indices, tolerance)]
        return goal

    def for_system(self, system: System) -> "Goal":
        """The same goal for a system with further states after these, which are free."""
        return Goal(system, *self._arguments)

    def offset(self, state: Array) -> Array:
        """`state` less the target, with angles taken the short way round; 0 for free states."""
        return np.where(self.fixed, self._system.difference(state, self.state), 0.0)

    def contains(self, state: Array) -> bool:
        offset = self.offset(state)
        return all(offset[indices] @ offset[indices] <= tolerance**2 for indices, tolerance in self.groups)

    def nearest(self, state: Array) -> Array:
        """`state` with the goal's states put in, angles on the turn that `state` is on."""
        return state - self.offset(state)

    def box(self, share: float) -> Array:
        """Half-widths of a box about the target that fills `share` of the tolerance; inf for free states."""
        widths = np.full(self._system.nx, np.inf)
        for indices, tolerance in self.groups:
            widths[indices] = share * tolerance / np.sqrt(len(indices))
        return widths
