"""The obstacle layer, which sorts a laser's returns into mapped, moving and unmapped static ones."""

import numpy as np

from mm_lmpc_ros.arrays import as_rows
from mm_lmpc_ros.perception.cloud import Cloud, placing_error
from mm_lmpc_ros.perception.map_of_dynamics import MapOfDynamics
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.tracker import ObstacleTracker
from mm_lmpc_ros.world.world import World

_FLEETING = 1.0  # s for which a point may have been seen, and still belong to a tracked obstacle
_LONGEST_GAP = 0.6  # s between two scans, for which a thing counts as having stayed


class ObstacleLayer:
    """The cloud of unmapped static obstacles and the tracker of moving ones, updated scan by scan."""

    def __init__(self, world: World, remembered: Cloud, ground: MapOfDynamics, run: int, trusted_within: float) -> None:
        """`run` labels the points that are hit. Within `trusted_within`, m, returns replace older points."""
        self._world, self._run, self._trusted_within = world, run, trusted_within
        self.cloud, self.tracker = remembered, ObstacleTracker(ground)
        self._stamp = np.inf  # of the latest scan

    def take(self, scan: Scan) -> None:
        """Update the tracker and the cloud. Give each scan once, in the order of their stamps."""
        returns, world = scan.returns, self._world
        if not world.is_empty:
            returns = returns[world.border.distance(returns, 1.0) > placing_error(np.abs(returns - scan.origin))]
            returns = returns[~world.inside(as_rows(returns))]
        is_moving = self.tracker.update(scan, returns)
        seconds, self._stamp = float(np.clip(scan.stamp - self._stamp, 0.0, _LONGEST_GAP)), scan.stamp
        cloud = self.cloud.after(scan, returns[~is_moving], seconds, self._run, self._trusted_within)
        for track in self.tracker.now:  # points that it left before it was known to move are hidden behind it
            cloud = cloud[(np.abs(cloud.points - track.place) > track.radius) | (cloud.seen_for > _FLEETING)]
        self.cloud = cloud
