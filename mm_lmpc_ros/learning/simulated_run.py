"""A run on a simulated plant."""

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.learning.episode import Episode
from mm_lmpc_ros.modes.selector import Selection
from mm_lmpc_ros.simulation.model_plant import ModelPlant
from mm_lmpc_ros.simulation.plant import Plant
from mm_lmpc_ros.task.scenario import Scenario


class SimulatedRun:
    def __init__(self, scenario: Scenario, selection: Selection, plant: Plant | None = None) -> None:
        self.plant = plant or ModelPlant(scenario, selection.iteration)
        self.episode = Episode(scenario, selection, "simulation")
        self.episode.measure(self.plant.measure(), self.plant.state)

    def apply(self, command: Array, seconds: float) -> None:
        """Advance one step. `seconds` is the time that the command took to compute."""
        self.episode.record(command, seconds)
        self.plant.step(self.episode.recent_inputs)
        self.episode.measure(self.plant.measure(), self.plant.state)
