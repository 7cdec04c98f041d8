"""The Kalman filter's noise model for a robot."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import POSE, SPEED, YAW
from mm_lmpc_ros.estimation.identification import Gaussian
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.kalman_filter import SHOCK, KalmanFilter
from mm_lmpc_ros.estimation.process_model import ProcessModel

_MODEL_ERROR = 0.01  # share of a predicted change of the pose by which it is off after a second
_AXIS_ERROR = 0.1  # share of a predicted change of an axis by which it is off
_SLIDING_ERROR = 0.3  # share of the speed at which it slides sideways, by which its forward speed is off
_LEAST_JUMP, _MOST_SLIDE = 0.02, 0.25  # m, and a share of a step
_AHEAD, _AHEAD_STEPS, _STRONGER = 2.5, 3, 0.1  # standard deviations too fast; steps in a row; spread added to the gain
# A body that pitches is off by this many times its usual error from this acceleration on, m/s², and for this long, s.
_ROCKING, _ROCKED_BY, _SETTLING = 4.0, 2.0, 0.3
_JITTER_TIME = 0.7  # s over which the noise is measured within a run


class RobotFilter(KalmanFilter):
    """An extended Kalman filter of a robot's state and parameters, with adaptive measurement noise."""

    def __init__(
        self, process: ProcessModel, identified: IdentifiedModel, prior: Gaussian, most: Array, holding: Array
    ) -> None:
        """`prior` is that of the parameters, `most` their upper bounds, and `holding` the command sent so far."""
        self._low, self._drift = np.array([(one.low, one.drift) for one in process.response.unknowns.values()]).T
        self._robot, self._high, self.velocity = process, most, process.velocity
        super().__init__(process, np.clip(prior.mean, self._low, self._high), prior.covariance, holding)
        self._gain, self._ahead_for = process.names.index(process.response.motor.gain), 0
        self._first_variances = prior.covariance.diagonal()
        self._effort = 0.0  # of the latest changes of the commanded speed, from 0 to 1
        self._slip = process.states.index("slip")
        self._noise = identified.noise**2
        self._process_noise = np.pad(identified.process_noise**2, (0, self._size - process.measured))
        self._process_noise[:POSE] *= process.dt
        self._jitter, self._innovation = np.zeros((2, process.measured))
        self._speed_before = 0.0  # m/s, as predicted for the latest measurement
        self.has_jumped = False  # whether the latest measured position jumped farther than a slide takes it

    def take_over(self, before: KalmanFilter) -> None:
        assert isinstance(before, RobotFilter)
        super().take_over(before)
        self._effort, self._jitter, self._innovation = before._effort, before._jitter, before._innovation

    def set_slipperiness(self, slipperiness: float) -> None:
        """Set the slipperiness of the floor under the robot, from the traction map."""
        self._place_offsets = slipperiness * (np.arange(len(self.parameters)) == self._robot.slipperiness)

    def reopen(self) -> None:
        """Make the parameters as uncertain again as they were at the start of the run, where they are less so."""
        block = self._covariance[self._size :, self._size :]
        block += np.diag(np.maximum(self._first_variances - block.diagonal(), 0.0))

    @property
    def pose_spreads(self) -> Array:
        """The standard deviations of the estimated x, y and yaw, m and rad, as far as white noise causes them."""
        return np.array(np.sqrt(self._covariance.diagonal()[:POSE]))

    @property
    def gain_spread(self) -> float:
        """The standard deviation of the motors' gain."""
        return float(np.sqrt(self._covariance.diagonal()[self._size + self._gain]))

    @property
    def _sensor_variances(self) -> Array:
        return self._noise

    def _process_variances(self, after: Array) -> Array:
        """The identified process noise, a share of each predicted change, and the drift of the parameters."""
        dt, set_points = self._robot.dt, self._robot.set_points
        effort = min(abs((after - self.state)[set_points[0]]) / (dt * _ROCKED_BY), 1.0)
        self._effort = max(effort, self._effort * np.exp(-dt / _SETTLING))
        errors = _AXIS_ERROR * (after - self.state)
        errors[set_points] = 0.0
        errors[SPEED] = np.hypot(errors[SPEED], _SLIDING_ERROR * after[SPEED] * after[self._slip])
        errors[:POSE] = _MODEL_ERROR * (after - self.state)[:POSE] / np.sqrt(dt)
        errors[:YAW] = np.hypot(*errors[:YAW])
        return np.concatenate([self._process_noise + errors**2, self._drift**2 * dt])

    def _measurement_variances(self, innovation: Array) -> Array:
        """The adapted diagonal of R. Rocking or judder is noise, and must not pass for a change of the parameters."""
        jumps = np.minimum((innovation - self._innovation) ** 2 / 2, SHOCK**2 * np.maximum(self._noise, self._jitter))
        self._jitter += (jumps - self._jitter) * min(self._robot.dt / _JITTER_TIME, 0.5)
        self._innovation, self._speed_before = innovation, abs(self.velocity(self.state))
        noise = np.maximum(self._noise, self._jitter)
        noise[SPEED] += _ROCKING**2 * self._process_noise[SPEED] * self._effort**2
        spread = np.sqrt(noise[SPEED] + self._process_noise[SPEED])
        self._ahead_for = (self._ahead_for + 1) * (innovation[SPEED] * np.sign(self.state[SPEED]) > _AHEAD * spread)
        if self._ahead_for >= _AHEAD_STEPS:  # stronger motors would be one shock after another, and never be found
            self._covariance[self._size + self._gain, self._size + self._gain] += _STRONGER**2
        return noise

    def _after_correction(self, innovation: Array) -> None:
        most_slide = _LEAST_JUMP + _MOST_SLIDE * self._speed_before * self._robot.dt
        self.has_jumped = bool((self._shocked < YAW).any() and np.hypot(*innovation[:YAW]) > most_slide)
        self.parameters = np.minimum(np.maximum(self.parameters, self._low), self._high)
