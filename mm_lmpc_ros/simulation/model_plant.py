"""The scenario's own model as a plant, disturbed by everything under `simulation:`."""

import numpy as np

from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.simulation.plant import Readings
from mm_lmpc_ros.task.simulation import LoadedScenario


class ModelPlant:
    """The model as a `Plant`. Its noise depends on the random seed and the iteration alone, so runs repeat."""

    def __init__(self, scenario: LoadedScenario) -> None:
        self._system, self._settings = scenario.system, scenario.simulation
        self._delay, self._noise = Delay(scenario.robot), scenario.robot.noise
        self._gains = np.full(self._system.nu, self._settings.actuator_gain)
        self._gains[self._system.bearings] = 1.0

    def reset(self, start: dict[str, float], iteration: int) -> Readings:
        self._random = np.random.default_rng([self._settings.random_seed, iteration])
        self.state = np.array([start[name] for name in self._system.states])
        self._sent = np.tile(self._system.holding(self.state), (self._delay.memory, 1))
        return self._read()

    def step(self, command: dict[str, float], dt: float) -> Readings:
        self._sent = np.vstack([self._sent[1:], [command[name] for name in self._system.inputs]])
        self.state = self._system.respond(self.state, self._gains * self._delay.acting(self._sent))
        return self._read()

    def _read(self) -> Readings:
        measured = self.state + self._noise * self._random.standard_normal(len(self._noise))
        return self._system.named(measured), self._system.named(self.state)
