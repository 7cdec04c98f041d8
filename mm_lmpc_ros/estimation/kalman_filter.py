"""The state estimator: one extended Kalman filter, for every model."""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.estimation.process_model import DelayedProcess

SHOCK = 4.0  # a measurement this many standard deviations off is no noise, but a shove or a corrected pose
_MEMORY = 1.0  # s of commands that are kept, besides those of the longest delay


class KalmanFilter(ABC):
    """An extended Kalman filter of a process's states and then its parameters, on the clock of the measurements.

    A subclass says only how noisy the process and the sensors are.
    """

    def __init__(self, process: DelayedProcess, parameters: Array, covariance: Array, holding: Array) -> None:
        """`covariance` is that of the `parameters`. `holding` is the command that has been sent so far."""
        self._process, self._size = process, len(process.states)
        self.parameters = parameters
        self.state = np.zeros(0)  # at the latest measurement; empty before the first
        self._covariance = np.pad(covariance, (self._size, 0))
        longest = int((process.longest_delay + _MEMORY) / process.dt) + 2
        self._sent = deque([holding] * longest, maxlen=longest)
        self._place_offsets: Array | float = 0.0  # what the present place adds to the parameters
        self._shocked = np.zeros(0, dtype=int)  # the measured states whose latest innovation was a shock
        process.compile()

    @property
    @abstractmethod
    def _sensor_variances(self) -> Array:
        """The usual variance of each measured state's sensor."""

    @abstractmethod
    def _process_variances(self, after: Array) -> Array:
        """The diagonal of Q, for the period that leads from `state` to `after`."""

    def _measurement_variances(self, innovation: Array) -> Array:
        """The diagonal of R, for the present measurement."""
        return self._sensor_variances

    def take_over(self, before: "KalmanFilter") -> None:
        """Go on from another filter's state. The parameters stay this one's, which come from a fit of whole runs."""
        size = self._size
        self.state, self._covariance[:size, :size] = before.state, before._covariance[:size, :size]
        self._sent.extend(before._sent)

    def update(self, measured: Array, sent: Array, frozen: Array | bool = False) -> None:
        """Predict through `sent`, a command for each period, then correct. `frozen` marks the parameters to keep."""
        if not len(self.state):
            self.state = self._process.at_first(measured, self._sent[-1])
            self._covariance[range(len(measured)), range(len(measured))] = self._sensor_variances
            return
        for command in sent:
            self._sent.append(command)
            self._predict(self._pair(1))
        self._correct(measured, np.broadcast_to(frozen | (len(sent) != 1), self.parameters.shape))

    @property
    def latest_pair(self) -> Array:
        """The pair of commands that acted in the period before the latest measurement."""
        return self._pair(1)

    def under_way(self) -> Array:
        """The state, and then that at which each command on its way begins to act, and last the next command."""
        process, parameters, pair = self._process, self.parameters + self._place_offsets, self._pair(0)
        states = [self.state, process.until_newer(self.state, pair, parameters)[0]]
        for ago in range(int(pair[-1]), 0, -1):
            pair[len(pair) // 2 : -1] = self._sent[-ago]
            states.append(process.under_newer(states[-1], pair, parameters)[0])
        return np.array(states)

    def from_earlier(self, state: Array, periods: int) -> Array:
        """The states up to the present, predicted open loop from a `state` that many `periods` ago."""
        parameters, states = self.parameters + self._place_offsets, [state]
        for ago in range(periods, 0, -1):
            states.append(self._process.next_state(states[-1], self._pair(ago), parameters)[0])
        return np.array(states)

    def _pair(self, periods_ago: int) -> Array:
        """The pair of commands that acts in the period which began so long ago."""
        whole = self._process.whole_periods(self.parameters)
        newer = -whole - periods_ago
        return np.concatenate([self._sent[newer - 1], self._sent[min(newer, -1)], [whole]])

    def _predict(self, pair: Array) -> None:
        """P ← F P Fᵀ + Q"""
        after, slopes = self._process.period(self.state, pair, self.parameters + self._place_offsets)
        transition = np.eye(len(self._covariance))
        transition[: self._size] = slopes.reshape(self._size, -1)
        variances = self._process_variances(after)
        self.state, self._covariance = after, transition @ self._covariance @ transition.T + np.diag(variances)

    def _correct(self, measured: Array, frozen: Array) -> None:
        """K = P Hᵀ (H P Hᵀ + R)⁻¹"""
        size, covariance = self._size, self._covariance
        expected, slopes = self._process.measurement(self.state, self.parameters)
        innovation, angles = measured - expected, self._process.angles
        turns = innovation[angles] - wrap(innovation[angles])
        innovation[angles] -= turns
        noise = self._measurement_variances(innovation)
        variances = ((slopes @ covariance) * slopes).sum(axis=1) + noise
        self._shocked = shocked = np.flatnonzero(innovation**2 > SHOCK**2 * variances)
        for copy in self._process.copies:  # a shock moves the whole state, as if it had been elsewhere all along
            for other in self._process.copies:
                covariance[copy + shocked, other + shocked] += innovation[shocked] ** 2
        gain = np.linalg.solve(slopes @ covariance @ slopes.T + np.diag(noise), slopes @ covariance).T
        gain[size:][frozen] = 0.0
        kept = np.eye(len(covariance)) - gain @ slopes
        self._covariance = kept @ covariance @ kept.T + (gain * noise) @ gain.T  # Joseph's form holds for any gain
        correction = gain @ innovation
        self.state, self.parameters = self.state + correction[:size], self.parameters + correction[size:]
        for copy in self._process.copies:  # angles stay on the turn that the measurement is on
            self.state[copy + angles] += turns
        self._after_correction(innovation)

    def _after_correction(self, innovation: Array) -> None:
        """A subclass may bound its parameters here."""
        return
