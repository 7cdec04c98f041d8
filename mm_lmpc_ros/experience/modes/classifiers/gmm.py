"""One mode for each component of a Gaussian mixture, with as few as leave every path near its mean."""

from collections.abc import Sequence

import numpy as np

from mm_lmpc_ros.experience.modes.classifiers.base import Classifier
from mm_lmpc_ros.experience.modes.entry import Entry

_LEAST_SPREAD = 0.1  # of a component, in `cluster_distance`s; without it every lone rollout would fit perfectly


class Gmm(Classifier):
    """A spherical Gaussian mixture on the shape features."""

    def cluster(self, entries: Sequence[Entry]) -> list[int]:
        from sklearn.mixture import GaussianMixture

        # Repeats of one run are no evidence, and would outweigh a mode of one rollout.
        features = np.array([entry.feature for entry in entries])
        _, first, which = np.unique((4 * features).round(1), axis=0, return_index=True, return_inverse=True)
        if len(first) == 1:
            return [0] * len(entries)
        points = features[first]
        # With a rollout or two a mode, an information criterion has too little to go on; distance decides.
        known = len({entry.mode for entry in entries} - {None})
        for size in range(min(max(known - 1, 1), len(points)), len(points) + 1):
            mixture = GaussianMixture(size, covariance_type="spherical", reg_covar=_LEAST_SPREAD**2, random_state=0)
            labels = mixture.fit_predict(points)
            if np.linalg.norm(points - mixture.means_[labels], axis=1).max() <= 1:
                break
        return list(labels[which.ravel()])
