"""The first stage of the pipeline: from an `Observation` to a `Belief`."""

from abc import ABC, abstractmethod

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.estimation.observation import Observation


class Estimator(ABC):
    """The state estimator of one drive, built on a `KalmanFilter`."""

    _step = 0  # of the latest observation

    @abstractmethod
    def update(self, observation: Observation) -> Belief:
        """The belief after an observation. Call it once for each, in the order of their steps; steps may be missing."""

    def prepare(self) -> None:  # noqa: B027
        """Do work that no command has to wait for."""

    def _sent_since_the_last(self, observation: Observation) -> Array:
        """One command for each step since the last observation. If too few are listed, the oldest is repeated."""
        passed, self._step, recent = observation.step - self._step, observation.step, observation.recent_inputs
        return recent.take(np.arange(len(recent) - passed, len(recent)), axis=0, mode="clip")

    @staticmethod
    def _belief(observation: Observation, passed: int, present: Array, state: Array, delay: float) -> Belief:
        last_sent, spread = (
            observation.recent_inputs[-1],
            (observation.position_spread, observation.position_covariance),
        )
        return Belief(observation.step, passed, observation.state, present, state, delay, last_sent, *spread)
