"""A run on the simulated plant, with everything under `simulation:`."""

import numpy as np

from mm_lmpc_ros.control.delay import Delay
from mm_lmpc_ros.learning.episode import Episode
from mm_lmpc_ros.modes.selector import Selection
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.trajectory import Array


class SimulatedRun:
    """The noise depends on the random seed and the iteration alone, so a run that is done again is the same."""

    def __init__(self, scenario: Scenario, selection: Selection) -> None:
        self._system, settings = scenario.system, scenario.spec.simulation
        self._gain, self._delay = settings.actuator_gain, Delay(scenario)
        self._random = np.random.default_rng([settings.random_seed, selection.iteration])
        self._noise = np.array([settings.speed_noise * (name == "v") for name in self._system.states])
        self._noise[self._system.position], self._noise[self._system.angles] = (
            settings.position_noise,
            settings.yaw_noise,
        )
        self._state = scenario.start
        self.episode = Episode(scenario, selection, "simulation")
        self._measure()

    def apply(self, command: Array, seconds: float) -> None:
        """Advance one step. `seconds` is the time that the command took to compute."""
        self.episode.record(command, seconds)
        acting = self._delay.acting(self.episode.recent_inputs)
        self._state = self._system.step(self._state, self._system.model.actuate(self._state, acting, self._gain))
        self._measure()

    def _measure(self) -> None:
        self.episode.measure(self._state + self._noise * self._random.standard_normal(len(self._noise)), self._state)
