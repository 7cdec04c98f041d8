"""One mode for each chain of paths that lie close to one another."""

from collections.abc import Sequence

import numpy as np

from mm_lmpc_ros.experience.modes.classifiers.base import Classifier
from mm_lmpc_ros.experience.modes.entry import Entry


class Dbscan(Classifier):
    """DBSCAN on the shape features, which joins paths that are within `cluster_distance` of each other."""

    def cluster(self, entries: Sequence[Entry]) -> list[int]:
        from sklearn.cluster import DBSCAN

        # With one sample enough for a cluster, a lone seed is a mode and not noise.
        return list(DBSCAN(eps=1.0, min_samples=1).fit_predict(np.array([entry.feature for entry in entries])))
