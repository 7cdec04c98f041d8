"""A trajectory as a point in a space where distance means difference in shape."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.task.scenario import Scenario

_POINTS = 16


def shape_feature(scenario: Scenario, states: Array) -> Array:
    """Points evenly spaced along the path, so that speed does not matter.

    The distance between two features is the root mean square distance between the paths, in `cluster_distance`s.
    """
    chosen = scenario.system.position or slice(None)
    path = states[:, chosen]
    distance = arc_length(path)
    size = np.linalg.norm(scenario.goal.offset(scenario.start)[chosen]) or 1.0
    if scenario.task.line:  # a lap's goal is its start
        path = path - scenario.task.line.start
        size = np.linalg.norm(path, axis=1).max()
    points = interpolate(np.linspace(0, distance[-1], _POINTS), distance, path)
    return points.ravel() / (size * scenario.tuning.given.cluster_distance * np.sqrt(_POINTS))
