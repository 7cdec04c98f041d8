"""One mode for each component of a Gaussian mixture, with as many as the Bayesian information criterion favours."""

from collections.abc import Sequence

import numpy as np

from mm_lmpc_ros.modes.classifiers.base import Classifier
from mm_lmpc_ros.modes.entry import Entry

_DIMENSIONS = 3
_LEAST_SPREAD = 0.45  # of a component, in `cluster_distance`s; without it every lone rollout would fit perfectly


class Gmm(Classifier):
    def cluster(self, entries: Sequence[Entry]) -> list[int]:
        from sklearn.mixture import GaussianMixture

        # Repeats of one run are no evidence, and would outweigh a mode of one rollout.
        features = np.array([entry.feature for entry in entries])
        _, first, which = np.unique((4 * features).round(1), axis=0, return_index=True, return_inverse=True)
        if len(first) == 1:
            return [0] * len(entries)
        centred = features[first] - features[first].mean(axis=0)
        points = centred @ np.linalg.svd(centred, full_matrices=False)[2][: min(_DIMENSIONS, len(first) - 1)].T
        known = len({entry.mode for entry in entries} - {None})
        most = min(known + sum(entry.mode is None for entry in entries) or 1, len(first))
        mixtures = [
            GaussianMixture(size, covariance_type="tied", reg_covar=_LEAST_SPREAD**2, random_state=0).fit(points)
            for size in range(min(max(known - 1, 1), most), most + 1)
        ]
        return list(min(mixtures, key=lambda mixture: mixture.bic(points)).predict(points)[which.ravel()])
