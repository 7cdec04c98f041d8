"""One mode for each way of winding about the obstacles."""

from collections.abc import Sequence

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.experience.modes.classifiers.base import Classifier
from mm_lmpc_ros.experience.modes.entry import Entry
from mm_lmpc_ros.world.winding import signature


class Homotopy(Classifier):
    """A classifier by homotopy class, whose feature is the route's winding signature."""

    def feature(self, states: Array) -> Array:
        if self._scenario.world.is_empty:
            return np.zeros(0)
        return signature(self._scenario.route(states), self._scenario.world.anchors).astype(np.int8)

    def cluster(self, entries: Sequence[Entry]) -> list[bytes]:
        return [np.asarray(entry.feature).tobytes() for entry in entries]
