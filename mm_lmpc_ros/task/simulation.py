"""The simulation: what is true of a simulated robot and its surroundings. No controller is given it."""

from dataclasses import dataclass

from mm_lmpc_ros.files.yaml_file import YamlFile
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.schema import ScenarioSpec, SimulationSpec


@dataclass(frozen=True, eq=False)
class LoadedScenario(Scenario):
    """All that a scenario file says. Only the simulator and the store's copy need more than a `Scenario`."""

    source: YamlFile
    spec: ScenarioSpec

    @property
    def simulation(self) -> SimulationSpec:
        return self.spec.simulation
