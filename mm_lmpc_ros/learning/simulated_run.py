"""A drive on a simulated plant."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.learning.episode import NOT_FINITE, Episode
from mm_lmpc_ros.modes.selector import Selection
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.scenario import Scenario


class SimulatedRun:
    """It begins with a reset of the plant. For laps and tours, `episode` may then be replaced by one that goes on."""

    def __init__(self, scenario: Scenario, selection: Selection, simulator: Simulator | None = None) -> None:
        """Raises InputError, as does `apply`, for a plant that does not keep to its contract."""
        self._scenario, self._simulator = scenario, simulator or Simulator(scenario)
        self.episode = Episode(scenario, selection, "simulation")
        self.episode.measure(*self._simulator.reset(selection.iteration, scenario.on_leg(selection.leg).start))
        if self.episode.failure == NOT_FINITE:
            raise InputError(f"after the plant's reset, {NOT_FINITE}")

    def apply(self, command: Array, seconds: float) -> None:
        """Advance one step. `seconds` is the time that the command took to compute."""
        self.episode.record(command, seconds)
        self.episode.measure(*self._simulator.step(command))

    def set_off(self, episode: Episode, after: float) -> None:
        """Begin `episode` from where the plant is, once it has been sent zero for so many seconds."""
        system, ended = self._scenario.system, self.episode
        readings, sent = (ended.observation.state, ended.true_state), list(ended.recent_inputs)
        for _ in range(round(after / system.dt)):
            readings, sent = self._simulator.step(system.rest), [*sent[1:], system.rest]
        if not np.isfinite(readings).all():
            raise InputError(f"while the plant waits, {NOT_FINITE}")
        self.episode = episode.begun(*readings, np.array(sent))
