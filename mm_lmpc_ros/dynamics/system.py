"""A dynamics model, compiled for numerical use."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, rounding, wrap
from mm_lmpc_ros.dynamics.compiled import Compiled, compile_function
from mm_lmpc_ros.dynamics.models.base import Dynamics
from mm_lmpc_ros.dynamics.models.robot import Twist
from mm_lmpc_ros.dynamics.names import Named, by_name, column, symbols
from mm_lmpc_ros.dynamics.trajectory import Trajectory

_RESERVED = ("t", "rollout", "kind", "iteration", "selected_mode", "mode", "success", "usable", "cost")  # CSV columns


class System:
    """A model's names, bounds as arrays, and equations as CasADi functions and as fast numeric calls."""

    def __init__(self, model: Dynamics) -> None:
        """Raises ValueError if the model's names clash or are unknown, or if a range is empty."""
        self.model = model
        self.dt = model.dt
        self.states, self.inputs = tuple(model.states), tuple(model.inputs)
        self.nx, self.nu = len(self.states), len(self.inputs)
        names = [name.lower() for name in (*_RESERVED, *self.states, *self.inputs)]
        if len(set(names)) < len(names):
            raise ValueError(
                f"states and inputs need names that differ from each other and from {', '.join(_RESERVED)}"
            )
        for name in (*(model.position or ()), *model.angles):
            if name not in self.states:
                raise ValueError(f"'{name}', named in position or angles, is not a state")
        self.x_low, self.x_high = np.array(list(model.states.values()), dtype=float).T
        self.u_low, self.u_high = np.array(list(model.inputs.values()), dtype=float).T
        if not ((self.x_low < self.x_high).all() and (self.u_low < self.u_high).all()):
            raise ValueError("every lower limit must be below its upper limit")
        self.position = [self.states.index(name) for name in model.position or ()]
        self.angles = [self.states.index(name) for name in model.angles]
        speeds = model.robot.speed_axes if model.robot else ["v"]
        self.speeds = [self.states.index(name) for name in speeds if name in self.states]  # all 0 at rest
        # The yaw rate of a base that can turn on the spot. A car's is 0 whenever its speed is.
        self.turn_rates = [self.states.index("yaw_rate")] if model.robot and "yaw_rate" in self.states else []
        self.speed_inputs = [index for index, name in enumerate(self.inputs) if name.removesuffix("_command") in speeds]
        self.bearings = [self.inputs.index(name) for name in model.bearings]
        self.u_scale = np.where(np.isfinite(self.u_high - self.u_low), (self.u_high - self.u_low) / 2, 1.0)
        for name, scale in model.input_scales.items():
            self.u_scale[self.inputs.index(name)] = scale
        self.rest = np.clip(np.zeros(self.nu), self.u_low, self.u_high)

        self.parameters = np.array(list(model.parameters.values()), dtype=float)  # as declared
        self.n_p = len(self.parameters)

        x, u, p = symbols(self.states), symbols(self.inputs), symbols(model.parameters)
        vectors = [column(named.values()) for named in (x, u, p)]
        after, excess = self._equations(x, u, p)
        saturated = column(map(model.saturate(x, u, p).get, self.inputs))
        self.dynamics, self.limits = ca.Function("f", vectors, [after]), ca.Function("g", vectors, [excess])
        self.effort = ca.Function("effort", vectors, [column(model.effort(x, u, p))])
        self.traction = ca.Function("traction", vectors, [column(model.traction(x, u, p))])
        self._saturate = compile_function(vectors, [saturated])
        self._step = compile_function(vectors, [after])
        self.ng = int(excess.numel())

    @cached_property
    def _as_declared(self) -> tuple[ca.Function, ca.Function, Compiled]:
        """Dynamics and constraints with the declared parameters put in, for the solvers that have no others."""
        vectors = self.dynamics.sx_in()[:2]
        after, excess = (function(*vectors, self.parameters) for function in (self.dynamics, self.limits))
        return (
            ca.Function("f", vectors, [after]),
            ca.Function("g", vectors, [excess]),
            compile_function(vectors, [excess]),
        )

    @property
    def f(self) -> ca.Function:
        """The dynamics x⁺ = f(x, u), with the declared parameters."""
        return self._as_declared[0]

    @property
    def g(self) -> ca.Function:
        """The constraints g(x, u) ≤ 0, with the declared parameters."""
        return self._as_declared[1]

    def _equations(self, x: Named, u: Named, p: Named) -> tuple[ca.SX, ca.SX]:
        return column(map(self.model.step(x, u, p).get, self.states)), column(self.model.limits(x, u, p))

    def named(self, states: Array) -> dict[str, Any]:
        """A state's entries, or the columns of many states, by name."""
        return by_name(self.states, states)

    def speed(self, states: Array) -> Any:
        """The forward speed `v`, m/s; 0 for a model without one."""
        return self.named(states).get("v", 0.0)

    def velocity(self, states: Array) -> Any:
        """The forward speed, m/s, plus i times the leftward one if the robot has it. Its size is the ground speed."""
        return self.model.robot.velocity(self.named(states)) if self.model.robot else self.speed(states)

    def step(self, state: Array, control: Array, parameters: Array | None = None) -> Array:
        return self._step(state, control, self.parameters if parameters is None else parameters)[0]

    def saturate(self, state: Array, control: Array, parameters: Array | None = None) -> Array:
        """What actuators that keep to the model's limits make of `control`."""
        return self._saturate(state, self.clip(control), self.parameters if parameters is None else parameters)[0]

    def respond(self, state: Array, command: Array, parameters: Array | None = None) -> Array:
        """The next state, on actuators that keep to the model's limits."""
        return self.step(state, self.saturate(state, command, parameters), parameters)

    def holding(self, state: Array) -> Array:
        """The input that leaves the actuators as they are."""
        named, set_points = self.named(state), self.model.set_points
        return self.clip(np.array([named[set_points[name]] if name in set_points else 0.0 for name in self.inputs]))

    def excess(self, state: Array, control: Array, least: float = 0.0) -> float:
        """The largest violation of the model's own constraints, but no less than `least`."""
        return float(self._as_declared[2](state, control)[0].max(initial=least))

    def simulate(self, state: Array, inputs: Array) -> Trajectory:
        states = [state]
        for control in inputs:
            states.append(self.step(states[-1], control))
        return Trajectory(np.array(states), inputs)

    def through(self, poses: Array, seconds: float) -> Trajectory:
        """A guess at a robot's trajectory through poses, `seconds` apart. An unobservable axis keeps its last value."""
        robot = self.model.robot
        assert robot is not None
        ways = np.gradient(as_complex(poses), seconds) * np.exp(-1j * poses[:, 2])
        states, named = np.zeros((len(poses), self.nx)), dict.fromkeys(self.states, 0.0)
        for state, way, yaw_rate in zip(states, ways.tolist(), np.gradient(poses[:, 2], seconds).tolist(), strict=True):
            named |= robot.axes_for(Twist(way.real, way.imag, yaw_rate))
            state[:] = list(named.values())
        states[:, :3] = poses
        states = np.clip(states, self.x_low, self.x_high)
        return Trajectory(
            states, self.clip(states[1:, [self.states.index(robot.set_points[name]) for name in self.inputs]])
        )

    def explains(self, trajectory: Trajectory, tolerance: float) -> bool:
        """Whether each state follows from the one before and its input, to within `tolerance`."""
        expected = [self.step(x, u) for x, u in zip(trajectory.states, trajectory.inputs, strict=False)]
        return np.allclose(expected, trajectory.states[1:], rtol=0, atol=tolerance + rounding(trajectory.states))

    def clip(self, inputs: Array) -> Array:
        return np.minimum(np.maximum(inputs, self.u_low), self.u_high)

    def unwrapped(self, states: Array) -> Array:
        """The same states, with angles that never jump by a turn."""
        result = states.copy()
        result[:, self.angles] = np.unwrap(states[:, self.angles], axis=0)
        return result

    def difference(self, states: Array, others: Array) -> Array:
        """`states - others`, with angles taken the short way round."""
        result = states - others
        for index in self.angles:
            result[..., index] = wrap(result[..., index])
        return result
