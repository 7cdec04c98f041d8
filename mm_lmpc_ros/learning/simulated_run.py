"""A run on a simulated plant."""

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.learning.episode import NOT_FINITE, Episode
from mm_lmpc_ros.modes.selector import Selection
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.scenario import Scenario


class SimulatedRun:
    def __init__(self, scenario: Scenario, selection: Selection, simulator: Simulator | None = None) -> None:
        """Raises InputError, as does `apply`, for a plant that does not keep to its contract."""
        self._simulator = simulator or Simulator(scenario)
        self.episode = Episode(scenario, selection, "simulation")
        self.episode.measure(*self._simulator.reset(selection.iteration))
        if self.episode.failure == NOT_FINITE:
            raise InputError(f"after the plant's reset, {NOT_FINITE}")

    def apply(self, command: Array, seconds: float) -> None:
        """Advance one step. `seconds` is the time that the command took to compute."""
        self.episode.record(command, seconds)
        self.episode.measure(*self._simulator.step(command))
