"""The state of a robot that is being learned, and its parameters as this run shows them."""

from collections import deque

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.estimation.identification import Gaussian
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.process_model import POSE, SPEED, YAW, ProcessModel

_MODEL_ERROR = 0.01  # share of a predicted change of the pose by which it is off after a second
_AXIS_ERROR = 0.1  # share of a predicted change of an axis by which it is off
_SLIDING_ERROR = 0.3  # share of the speed at which it slides sideways, by which its forward speed is off
_SHOCK = 4.0  # a measurement this many standard deviations off is no noise, but a shove or a corrected pose
_LEAST_JUMP, _MOST_SLIDE = 0.02, 0.25  # m, and a share of a step
_AHEAD, _AHEAD_STEPS, _STRONGER = 2.5, 3, 0.1  # so many standard deviations too fast, so often, add this to the gain's
# A body that pitches is off by this many times its usual error from this acceleration on, m/s², and for this long, s.
_ROCKING, _ROCKED_BY, _SETTLING = 4.0, 2.0, 0.3
_JITTER_TIME = 0.7  # s over which the noise is measured within a run
_MEMORY = 1.0  # s of commands that are kept, besides those of the longest delay


class RobotFilter:
    """An extended Kalman filter of the response's states and parameters, on the clock of the measurements."""

    def __init__(
        self, process: ProcessModel, identified: IdentifiedModel, belief: Gaussian, most: Array, holding: Array
    ) -> None:
        """`most` bounds the parameters. The robot has been sent `holding` so far."""
        self._process, self._size, unknowns = process, len(process.states), process.response.unknowns.values()
        (self._low, self._drift), self._high = np.array([(one.low, one.drift) for one in unknowns]).T, most
        self.velocity = process.velocity
        self.parameters = np.clip(belief.mean, self._low, self._high)
        self._gain, self._ahead_for = process.names.index(process.response.motor.gain), 0
        self._effort = 0.0  # of the latest changes of the commanded speed, from 0 to 1
        self._slip = process.states.index("slip")
        hidden = self._size - process.measured
        self._noise, self._process_noise = identified.noise**2, np.pad(identified.process_noise**2, (0, hidden))
        self._jitter, self._surprise = np.zeros((2, process.measured))
        self._process_noise[:POSE] *= process.dt
        self._covariance = np.pad(belief.covariance, (self._size, 0))
        longest = int((self._high[process.delay] + _MEMORY) / process.dt) + 2
        self._sent = deque([holding] * longest, maxlen=longest)
        self.state = np.zeros(0)  # at the latest measurement
        self.has_jumped = False  # the position did in that one, farther than a slide takes it
        _ = (
            process.period,
            process.until_newer,
            process.under_newer,
            process.next_state,
        )  # built now, so that no step has to

    def take_over(self, before: "RobotFilter") -> None:
        """Go on from another's state. The parameters stay this one's, which come from a fit of whole runs."""
        size = self._size
        self.state, self._covariance[:size, :size] = before.state, before._covariance[:size, :size]
        self._effort, self._jitter, self._surprise = before._effort, before._jitter, before._surprise
        self._sent.extend(before._sent)

    def _pair(self, periods_ago: int) -> Array:
        """That of the period which began so long ago."""
        whole = int(self.parameters[self._process.delay] / self._process.dt)
        newer = -whole - periods_ago
        return np.concatenate([self._sent[newer - 1], self._sent[min(newer, -1)], [whole]])

    def _local(self, slipperiness: float) -> Array:
        local = self.parameters.copy()
        local[self._process.slipperiness] += slipperiness
        return local

    def update(self, measured: Array, sent: Array, slipperiness: float, frozen: Array) -> None:
        """`sent` has a command for each period since the last call. `frozen` marks the parameters to leave alone."""
        if not len(self.state):
            self.state = self._process.at_first(measured, self._sent[-1])
            self._covariance[range(len(measured)), range(len(measured))] = self._noise
            return
        for command in sent:
            self._sent.append(command)
            self._predict(self._pair(1), self._local(slipperiness))
        self._correct(measured, frozen | (len(sent) != 1))

    @property
    def acted(self) -> Array:
        """The newest command that had acted for a whole period by the latest measurement."""
        return self._pair(1)[: len(self._sent[-1])]

    def raise_to(self, index: int, value: float) -> None:
        """Make a parameter at least this, whatever its bound."""
        self._high[index], self.parameters[index] = max(self._high[index], value), max(self.parameters[index], value)

    def when_the_next_command_acts(self, slipperiness: float) -> Array:
        process, local, pair = self._process, self._local(slipperiness), self._pair(0)
        state = process.until_newer(self.state, pair, local)[0]
        for ago in range(int(pair[-1]), 0, -1):
            pair[len(pair) // 2 : -1] = self._sent[-ago]
            state = process.under_newer(state, pair, local)[0]
        return state

    def from_earlier(self, state: Array, periods: int, slipperiness: float) -> Array:
        """Where the commands would have led from a `state` that many periods ago."""
        local = self._local(slipperiness)
        for ago in range(periods, 0, -1):
            state = self._process.next_state(state, self._pair(ago), local)[0]
        return state

    def _predict(self, pair: Array, parameters: Array) -> None:
        """P ← F P Fᵀ + Q"""
        size, dt = self._size, self._process.dt
        after, slopes = self._process.period(self.state, pair, parameters)
        transition = np.eye(len(self._covariance))
        transition[:size] = slopes.reshape(size, -1)
        effort = min(abs((after - self.state)[self._process.set_points[0]]) / (dt * _ROCKED_BY), 1.0)
        self._effort = max(effort, self._effort * np.exp(-dt / _SETTLING))
        errors = _AXIS_ERROR * (after - self.state)
        errors[self._process.set_points] = 0.0
        errors[SPEED] = np.hypot(errors[SPEED], _SLIDING_ERROR * after[SPEED] * after[self._slip])
        errors[:POSE] = _MODEL_ERROR * (after - self.state)[:POSE] / np.sqrt(dt)
        errors[:YAW] = np.hypot(*errors[:YAW])
        variances = np.concatenate([self._process_noise + errors**2, self._drift**2 * dt])
        self.state, self._covariance = after, transition @ self._covariance @ transition.T + np.diag(variances)

    def _noise_now(self, surprise: Array) -> Array:
        """A base may begin to rock or to judder. That is noise, and must not pass for a change of its parameters."""
        jumps = np.minimum((surprise - self._surprise) ** 2 / 2, _SHOCK**2 * np.maximum(self._noise, self._jitter))
        self._jitter += (jumps - self._jitter) * min(self._process.dt / _JITTER_TIME, 0.5)
        self._surprise = surprise
        noise = np.maximum(self._noise, self._jitter)
        noise[SPEED] += _ROCKING**2 * self._process_noise[SPEED] * self._effort**2
        return noise

    def _correct(self, measured: Array, frozen: Array) -> None:
        """K = P Hᵀ (H P Hᵀ + R)⁻¹,  where H picks the pose, and each axis times its reading."""
        process, size, count, covariance = self._process, self._size, self._process.measured, self._covariance
        readings = np.concatenate([np.ones(POSE), self.parameters[process.readings]])
        picking = np.eye(count, len(covariance)) * readings[:, None]
        picking[range(POSE, count), size + np.array(process.readings)] = self.state[POSE:count]
        surprise = measured - readings * self.state[:count]
        turns = surprise[YAW] - wrap(surprise[YAW])
        surprise[YAW] -= turns

        noise = self._noise_now(surprise)
        expected = ((picking @ covariance) * picking).sum(axis=1) + noise
        is_ahead = surprise[SPEED] * np.sign(self.state[SPEED]) > _AHEAD * np.sqrt(
            noise[SPEED] + self._process_noise[SPEED]
        )
        self._ahead_for = (self._ahead_for + 1) * is_ahead
        if self._ahead_for >= _AHEAD_STEPS:  # stronger motors would be one shock after another, and never be found
            covariance[size + self._gain, size + self._gain] += _STRONGER**2
        shocked = np.flatnonzero(surprise**2 > _SHOCK**2 * expected)
        covariance[shocked, shocked] += surprise[shocked] ** 2
        most_slide = _LEAST_JUMP + _MOST_SLIDE * abs(self.velocity(self.state)) * process.dt
        self.has_jumped = bool((shocked < YAW).any() and np.hypot(*surprise[:YAW]) > most_slide)
        spread = picking @ covariance @ picking.T + np.diag(noise)
        gain = np.linalg.solve(spread, picking @ covariance).T
        gain[size:][frozen] = 0.0
        kept = np.eye(len(covariance)) - gain @ picking
        self._covariance = kept @ covariance @ kept.T + (gain * noise) @ gain.T  # right for any gain
        correction = gain @ surprise
        self.state = self.state + correction[:size]
        self.state[YAW] += turns
        self.parameters = np.minimum(np.maximum(self.parameters + correction[size:], self._low), self._high)
