"""What a classifier provides."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.gears import cusps_apart
from mm_lmpc_ros.experience.modes.entry import Entry
from mm_lmpc_ros.experience.modes.features import shape_feature
from mm_lmpc_ros.experience.modes.manoeuvres import with_manoeuvres
from mm_lmpc_ros.task.scenario import Scenario


class Classifier(ABC):
    """A rule that sorts rollouts into modes, by one feature vector for each."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def feature(self, states: Array) -> Array:
        """The feature vector of a trajectory: all that `cluster` needs to know of it."""
        return shape_feature(self._scenario, states)

    def modes(self, entries: Sequence[Entry]) -> Sequence[Hashable]:
        """A mode label for each entry: its cluster, split by manoeuvre."""
        robot = self._scenario.system.model.robot
        return with_manoeuvres(self.cluster(entries), entries, cusps_apart(robot.turning_radius if robot else 0.0))

    @abstractmethod
    def cluster(self, entries: Sequence[Entry]) -> Sequence[Hashable]:
        """A label for each entry. Only which labels are equal matters."""
