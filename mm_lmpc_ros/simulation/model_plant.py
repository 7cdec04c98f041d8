"""The scenario's own model as a plant, disturbed by everything under `simulation:`."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.task.scenario import Scenario


class ModelPlant:
    """The noise depends on the random seed and the iteration alone, so a run that is done again is the same."""

    def __init__(self, scenario: Scenario, iteration: int) -> None:
        self._system, settings = scenario.system, scenario.spec.simulation
        self._delay = Delay(scenario)
        self._gains = np.full(self._system.nu, settings.actuator_gain)
        self._gains[self._system.bearings] = 1.0
        self._random = np.random.default_rng([settings.random_seed, iteration])
        self._noise = scenario.noise
        self.state = scenario.start  # the true one

    def step(self, sent: Array) -> None:
        self.state = self._system.respond(self.state, self._gains * self._delay.acting(sent))

    def measure(self) -> Array:
        return self.state + self._noise * self._random.standard_normal(len(self._noise))
