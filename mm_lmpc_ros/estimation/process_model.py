"""Process models: the response to delayed commands, on the clock of the measurements."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.compiled import Compiled, compile_function
from mm_lmpc_ros.dynamics.names import POSE, YAW, Named, column, symbols
from mm_lmpc_ros.dynamics.response.response import DELAY, ELAPSED, SLIPPERINESS, Response

_INSTANT = 1e-4  # s, the shortest stretch of time; the equations divide by it
_BATCH = 64  # periods in one call


class DelayedProcess(ABC):
    """A process with a command delay of (whole + fraction) · dt, so that two commands act in each period.

    The older acts first, for that fraction. A `pair` holds both and `whole`. A subclass sets the symbols below.
    """

    dt: float  # s
    states: Sequence[str]
    angles: Array  # the indices of the measured states that are the same a full turn later
    longest_delay: float  # s
    copies: Sequence[int] = (0,)  # where in the state each copy of the measured states begins
    _x: ca.SX
    _pair: ca.SX
    _p: ca.SX
    _after: ca.SX  # the state a period later
    _halfway: ca.SX  # the state at which the newer command begins to act
    _whole_period: ca.SX  # the state after the newer command has acted for a whole period

    @abstractmethod
    def whole_periods(self, parameters: Array) -> int:
        """The whole part of the delay, in periods."""

    @abstractmethod
    def at_first(self, measured: Array, holding: Array) -> Array:
        """The whole state of a vehicle that has been sent `holding` for a long time."""

    @abstractmethod
    def measurement(self, state: Array, parameters: Array) -> tuple[Array, Array]:
        """What the sensors would report, and its Jacobian H by the state and the parameters."""

    def compile(self) -> None:
        """Build the filter's functions now, so that no step has to."""
        _ = self.period, self.until_newer, self.under_newer, self.next_state

    def _function(self, *results: ca.SX) -> ca.Function:
        return ca.Function("period", [self._x, self._pair, self._p], list(map(ca.densify, results)), {"cse": True})

    @cached_property
    def _slopes(self) -> ca.SX:
        return ca.jacobian(self._after, ca.vertcat(self._x, self._p)).T

    @cached_property
    def period(self) -> Compiled:
        """The function from state, pair and parameters to the next state and its Jacobian [A P], row by row."""
        return Compiled(self._function(self._after, self._slopes))

    @cached_property
    def next_state(self) -> Compiled:
        """The function from state, pair and parameters to the next state."""
        return Compiled(self._function(self._after))

    @cached_property
    def until_newer(self) -> Compiled:
        """The function that advances a state to the moment when the newer command begins to act."""
        return compile_function([self._x, self._pair, self._p], [self._halfway])

    @cached_property
    def under_newer(self) -> Compiled:
        """The function that advances a state by a whole period of the newer command."""
        return compile_function([self._x, self._pair, self._p], [self._whole_period])


class ProcessModel(DelayedProcess):
    """A robot's `Response` as a delayed process. It is smooth in the delay, which is fitted like any parameter."""

    def __init__(self, response: Response) -> None:
        self.response, self.dt = response, response.robot.dt
        self.names, self.states = list(response.unknowns), response.states
        self.measured = len(response.robot.states)  # the number of measured states
        self.delay, self.slipperiness = self.names.index(DELAY), self.names.index(SLIPPERINESS)
        self.angles, self.longest_delay = np.array([YAW]), response.unknowns[DELAY].high
        self.readings = [self.names.index(actuator.reading) for actuator in response.actuators.values()]
        self.set_points = [self.states.index(actuator.set_point) for actuator in response.actuators.values()]

        x, p, whole = symbols(self.states), symbols(self.names), ca.SX.sym("whole")
        older, newer = symbols(response.robot.inputs), symbols(response.robot.inputs)
        early = p[DELAY] - whole * self.dt
        halfway = self._advanced(x, older, {**p, ELAPSED: self.dt - early}, early + _INSTANT)
        after = self._advanced(halfway, newer, p, self.dt - early + _INSTANT)
        self._x, self._p = column(x.values()), column(p.values())
        self._pair = column([*older.values(), *newer.values(), whole])
        self._halfway, self._after = column(halfway.values()), column(after.values())
        self._whole_period = column(self._advanced(x, newer, p, self.dt).values())

    def _advanced(self, x: Named, u: Named, p: Named, seconds: ca.SX) -> Named:
        after = self.response.advance(x, self.response.ramped(x, u, p, seconds), p, seconds)
        return {name: after[name] for name in self.states}

    def velocity(self, states: Array) -> Any:
        """The velocity, m/s, of whole states or of measured ones, as `RobotModel.velocity` gives it."""
        return self.response.robot.velocity(dict(zip(self.states, states.T, strict=False)))

    def whole_periods(self, parameters: Array) -> int:
        return int(parameters[self.delay] / self.dt)

    def measurement(self, state: Array, parameters: Array) -> tuple[Array, Array]:
        """The expected measurement, which is the pose and each axis times its odometry scale, and its Jacobian."""
        count, size = self.measured, len(self.states)
        readings = np.concatenate([np.ones(POSE), parameters[self.readings]])
        slopes = np.eye(count, size + len(parameters)) * readings[:, None]
        slopes[range(POSE, count), size + np.array(self.readings)] = state[POSE:count]
        return readings * state[:count], slopes

    def pairs(self, sent: Array, delay: float) -> Array:
        """The pair that acts in each command's period. The first command is taken to have been sent all along."""
        whole, steps = int(delay / self.dt), np.arange(len(sent))
        older, newer = (sent.take(steps - whole - back, axis=0, mode="clip") for back in (1, 0))
        return np.column_stack([older, newer, np.full(len(sent), whole)])

    def at_first(self, measured: Array, holding: Array) -> Array:
        state = np.pad(measured, (0, len(self.states) - self.measured))
        state[self.set_points] = holding
        return state

    @cached_property
    def _periods(self) -> Compiled:
        return Compiled(self._function(self._after).mapaccum(_BATCH))

    @cached_property
    def _periods_slopes(self) -> Compiled:
        return Compiled(self._function(self._slopes).map(_BATCH))

    def side_by_side(self, count: int) -> Compiled:
        """`next_state` for `count` states at once, each with its own pair and parameters."""
        return Compiled(self.next_state.function.map(count))

    def states_from(self, state: Array, pairs: Array, parameters: Array) -> Array:
        """The state before each period, and after the last. `parameters` has a row for each."""
        found = [state[None]]
        for first in range(0, len(pairs), _BATCH):
            later = self._periods(found[-1][-1], _batch(pairs, first), _batch(parameters, first))[0]
            found.append(later.reshape(_BATCH, -1))
        return np.concatenate(found)[: len(pairs) + 1]

    def slopes_along(self, states: Array, pairs: Array, parameters: Array) -> Array:
        """The sensitivities of `states` to the parameters:  S(k+1) = A(k) S(k) + P(k),  from S(0) = 0."""
        size = len(self.states)
        batches = [
            self._periods_slopes(*(_batch(rows, first) for rows in (states, pairs, parameters)))[0]
            for first in range(0, len(pairs), _BATCH)
        ]
        stages = np.concatenate(batches).reshape(-1, size, size + len(self.names))[: len(pairs)]
        slopes = np.concatenate([np.zeros((1, size, len(self.names))), stages[..., size:]])
        for transition, before, after in zip(stages[..., :size], slopes, slopes[1:], strict=False):
            after += transition @ before
        return slopes


def _batch(rows: Array, first: int) -> Array:
    return rows.take(np.arange(first, first + _BATCH), axis=0, mode="clip")
