"""The scenario's own model as a plant, disturbed by everything under `simulation:`."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.task.scenario import Scenario


class ModelPlant:
    """The noise depends on the random seed and the iteration alone, so a run that is done again is the same."""

    def __init__(self, scenario: Scenario, iteration: int) -> None:
        self._system, settings = scenario.system, scenario.spec.simulation
        self._gain, self._delay = settings.actuator_gain, Delay(scenario)
        self._random = np.random.default_rng([settings.random_seed, iteration])
        self._noise = np.array([settings.speed_noise * (name == "v") for name in self._system.states])
        self._noise[self._system.position] = settings.position_noise
        self._noise[self._system.angles] = settings.yaw_noise
        self.state = scenario.start  # the true one

    def step(self, sent: Array) -> None:
        """`sent` are the latest commands, up to the one that has just gone out."""
        acting = self._system.model.actuate(self.state, self._delay.acting(sent), self._gain)
        self.state = self._system.step(self.state, acting)

    def measure(self) -> Array:
        return self.state + self._noise * self._random.standard_normal(len(self._noise))
