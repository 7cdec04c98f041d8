"""From noisy measurements to the state at which the next command will act."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.task.scenario import Scenario

# Standard deviations. Those of a state are in seconds of its usual rate of change.
_MODEL_ERROR = 0.02  # share of a predicted change by which a state is off after a second
_DRIFT = 0.005  # s; by how much it is off after a second besides, even at rest
_ANGLE_DRIFT = 0.01  # s; likewise for angles, which an uneven tyre or floor turns
_LEAST_NOISE = 0.001  # s; no sensor is taken to be better
_PARAMETER_DRIFT = 0.003  # share of an uncertain parameter, after a second
_SHOCKED_DRIFT = 6.0  # likewise, for each second of its usual rate by which an actuator's state is shocked
_UNEVENNESS = 0.5  # share of a carried-forward change; an actuator may make a step's change early or late in it
_SHOCK = 4.0  # a measurement this many standard deviations off is no noise, but a shove or a corrected pose


class Estimator:
    """An extended Kalman filter of the state and of the model's uncertain parameters.

    It keeps the time of the commands: its state is the one at which a command has acted for a whole period. Under a
    delay of part of a step, that is a little later than the measurement, which is carried forward by that part.
    From there the commands that are still on their way lead to the state at which the next will act.
    """

    def __init__(self, scenario: Scenario, rates: Array) -> None:
        """`rates` says how fast each state usually changes, a second."""
        system = self._system = scenario.system
        self._delay, self._rates = Delay(scenario.robot), rates
        self._noise = np.maximum(scenario.robot.noise, _LEAST_NOISE * rates) ** 2
        self._drift = _DRIFT * rates
        self._drift[system.angles] = _ANGLE_DRIFT * rates[system.angles]
        self._is_actuator = np.isin(system.states, list(system.model.set_points.values()))
        self._tells_of = np.zeros((system.nx, len(system.uncertain)))  # which actuator shows which parameter
        self._state: Array | None = None

        self._believed = system.parameters[system.uncertain]
        factors = np.reshape(list(system.model.uncertain.values()), (-1, 2)).T
        self._lowest, self._highest = self._believed * factors
        self.parameters = system.parameters.copy()
        self._covariance = np.diag(np.r_[self._noise, ((self._highest - self._lowest) / 4) ** 2])
        self._slopes = system.slopes  # built now, so that no step has to

    @property
    def cautious_parameters(self) -> Array:
        """What a plan should assume."""
        model, spreads = self._system.model, np.sqrt(self._covariance.diagonal()[self._system.nx :])
        named = model.cautious(by_name(model.parameters, self.parameters), by_name(model.uncertain, spreads))
        return np.array([named[name] for name in model.parameters])

    def update(self, measured: Array, sent: Array, passed: int) -> Array:
        """`sent` are the latest commands, and `passed` is the number of steps since the last call."""
        system, command = self._system, self._delay.begun(sent)
        if self._state is None or passed != 1:
            change = system.respond(measured, command, self.parameters) - measured
            self._state = measured + self._delay.fraction * change
            self._covariance[: system.nx] = self._covariance[:, : system.nx] = 0.0
            self._covariance[: system.nx, : system.nx] = np.diag(self._noise)
        else:
            change = self._predict(self._state, command, self.parameters)
            self._state = self._correct(self._state + change, measured, self._delay.fraction * change)
        state = self._state
        for waiting in self._delay.waiting(sent):
            state = system.respond(state, waiting, self.parameters)
        return state

    def _predict(self, state: Array, command: Array, parameters: Array) -> Array:
        """P ← F P Fᵀ + Q dt. Returns the change of the state."""
        system, dt = self._system, self._system.dt
        after = system.respond(state, command, parameters)
        # The slopes are those without saturation. A wrong gain would otherwise pass for it, and never be mended.
        transition = np.eye(len(self._covariance))
        transition[: system.nx] = self._slopes(state, command, parameters)[0].reshape(system.nx, -1)
        self._tells_of = self._is_actuator[:, None] & (transition[: system.nx, system.nx :] != 0)

        rates = np.abs(after - state) / dt
        rates[system.position] = np.linalg.norm(rates[system.position])
        errors = np.concatenate([np.hypot(_MODEL_ERROR * rates, self._drift), _PARAMETER_DRIFT * self._believed])
        self._covariance = transition @ self._covariance @ transition.T + np.diag(errors**2 * dt)
        return after - state

    def _correct(self, expected: Array, measured: Array, since: Array) -> Array:
        """K = P Hᵀ (H P Hᵀ + R)⁻¹, where H picks the states. `since` is the change since the measurement."""
        measured, noise = measured + since, self._noise + (_UNEVENNESS * self._is_actuator * since) ** 2
        system, nx, covariance = self._system, self._system.nx, self._covariance
        surprise = system.difference(measured, expected)
        shocked = np.flatnonzero(surprise**2 > _SHOCK**2 * (covariance.diagonal()[:nx] + noise))
        covariance[shocked, shocked] += surprise[shocked] ** 2
        if len(shocked):  # a wrong parameter would be one shock after another, and never be mended
            sizes = (np.abs(surprise / self._rates)[:, None] * self._tells_of)[shocked].max(axis=0)
            covariance[nx:, nx:] += np.diag((_SHOCKED_DRIFT * sizes * self._believed) ** 2 * system.dt)
        gain = np.linalg.solve(covariance[:nx, :nx] + np.diag(noise), covariance[:nx]).T
        covariance = covariance - gain @ covariance[:nx]
        self._covariance = (covariance + covariance.T) / 2
        correction = gain @ surprise
        estimates = self.parameters[system.uncertain] + correction[nx:]
        self.parameters[system.uncertain] = np.minimum(np.maximum(estimates, self._lowest), self._highest)
        return measured - surprise + correction[:nx]  # with angles on the turn that the measurement is on
