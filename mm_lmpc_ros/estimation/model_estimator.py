"""The estimator for a model that is no robot, such as a Dubins car with noise. No parameter is identified."""

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.estimation.estimator import Estimator
from mm_lmpc_ros.estimation.kalman_filter import KalmanFilter
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.estimation.process_model import DelayedProcess
from mm_lmpc_ros.task.robot import Robot

# Standard deviations. Those of a state are in seconds of its usual rate of change.
_MODEL_ERROR = 0.02  # share of a predicted change by which a state is off after a second
_DRIFT = 0.005  # s; a state's further error after a second, even at rest
_ANGLE_DRIFT = 0.01  # s; that drift for an angle
_LEAST_NOISE = 0.001  # s; no sensor is taken to be better


class DiscreteProcess(DelayedProcess):
    """z(k) = f(z(k-1), the newer command),  and the sensors report  (1 - fraction) · z(k) + fraction · z(k-1).

    A discrete model cannot be advanced by part of a period. So z keeps the time of the commands, and the state is
    z(k) followed by z(k-1). For a linear model this is exact.
    """

    def __init__(self, robot: Robot) -> None:
        system = self._system = robot.system
        self._delay, self.longest_delay, self.dt = Delay(robot), robot.command_delay, system.dt
        self.states = [*system.states, *(f"earlier {name}" for name in system.states)]
        self.angles, self.copies = np.array(system.angles, dtype=int), (0, system.nx)
        self._x, self._pair, self._p = (
            ca.SX.sym("x", 2 * system.nx),
            ca.SX.sym("u", 2 * system.nu + 1),
            ca.SX.sym("p", 0),
        )
        now, newer = self._x[: system.nx], self._pair[system.nu : 2 * system.nu]
        self._after = self._whole_period = ca.vertcat(system.f(now, newer), now)
        self._halfway = self._x
        self._mixing = np.kron([1 - self._delay.fraction, self._delay.fraction], np.eye(system.nx))

    def whole_periods(self, parameters: Array) -> int:
        return self._delay.steps

    def at_first(self, measured: Array, holding: Array) -> Array:
        change = self._system.step(measured, holding) - measured
        now = measured + self._delay.fraction * change
        return np.concatenate([now, now - change])

    def measurement(self, state: Array, parameters: Array) -> tuple[Array, Array]:
        return self._mixing @ state, self._mixing


class _ModelFilter(KalmanFilter):
    """The Kalman filter's noise model for a declared discrete-time model."""

    def __init__(self, robot: Robot, rates: Array, holding: Array) -> None:
        system = self._system = robot.system
        super().__init__(DiscreteProcess(robot), np.zeros(0), np.zeros((0, 0)), holding)
        self._noise, self._drift = np.maximum(robot.noise, _LEAST_NOISE * rates) ** 2, _DRIFT * rates
        self._drift[system.angles] = _ANGLE_DRIFT * rates[system.angles]

    @property
    def _sensor_variances(self) -> Array:
        return self._noise

    def _process_variances(self, after: Array) -> Array:
        system = self._system
        rates = np.abs(after - self.state)[: system.nx] / system.dt
        rates[system.position] = np.linalg.norm(rates[system.position])
        return np.pad(np.hypot(_MODEL_ERROR * rates, self._drift) ** 2 * system.dt, (0, system.nx))


class ModelEstimator(Estimator):
    """A state estimator that takes the declared model, delay and noise as true."""

    def __init__(self, robot: Robot, rates: Array, holding: Array) -> None:
        """`rates` has each state's usual change per second. `holding` is the command that has been sent so far."""
        self._filter, self._size, self._delay = (
            _ModelFilter(robot, rates, holding),
            robot.system.nx,
            robot.command_delay,
        )

    def update(self, observation: Observation) -> Belief:
        self._filter.update(observation.state, sent := self._sent_since_the_last(observation))
        present, state = self._filter.state, self._filter.under_way()[-1]
        return self._belief(observation, len(sent), present[: self._size], state[: self._size], self._delay)
