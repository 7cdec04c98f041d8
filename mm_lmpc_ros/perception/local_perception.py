"""The second stage of the pipeline: from a scan to a `Scene`."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.perception.obstacle_layer import ObstacleLayer
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.perception.occlusion import occluded_regions
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.scene import THIS_RUN, Scene
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.world.world import World

_TRUSTED_WITHIN = 2.5  # m; see `Cloud.after`
_STALENESS = 3.0  # m; what an earlier run saw counts as seen from so much farther, since poses differ from run to run
_LEAST_REACH = 10.0  # m about the robot, in which the controller knows the cloud


class LocalPerception:
    """The obstacle layer and tracker of one drive. Without scans, it still knows what earlier runs have seen."""

    def __init__(self, mapped: World, memory: ObstacleMemory, start: complex) -> None:
        stale = replace(memory.cloud, seen_from=memory.cloud.seen_from + _STALENESS)
        self._layer = ObstacleLayer(mapped, stale, memory.ground, THIS_RUN, _TRUSTED_WITHIN)
        self._mapped, self.scene = mapped, Scene(mapped)  # the scenario's map, and the latest scene
        self._look_about(start, lead=0.0)

    def update(self, scan: Scan | None, belief: Belief, mapped: World | None = None) -> Scene:
        """The scene after a `scan`, placed by the measured pose. `mapped` replaces the scenario's map in this step.

        Plans begin at the estimated position, which has less noise, so the scan is moved there. It keeps the measured
        yaw: the estimated one lags when wheels skid, and everything would seem to move.
        """
        if (mapped := mapped or self._mapped) is not self.scene.mapped:
            self.scene = replace(self.scene, mapped=mapped)
        if scan and (self.scene.scan is None or scan.stamp > self.scene.scan.stamp):
            pose = np.append(belief.present[:YAW], belief.measured[YAW])
            self._layer.take(moved := scan.moved(belief.measured, pose))
            self.scene = replace(self.scene, scan=moved, occluded=occluded_regions(self._layer, moved, pose[YAW]))
        self._look_about(complex(*belief.measured[:YAW]), lead=belief.delay + (scan.age if scan else 0.0))
        return self.scene

    def _look_about(self, place: complex, lead: float) -> None:
        """Bring the scene up to date about a `place`, with the tracks as they will be in `lead` seconds."""
        cloud, tracker, scan = self._layer.cloud, self._layer.tracker, self.scene.scan
        if scan or len(cloud):
            is_near = np.abs(cloud.points - place) < max(scan.reach if scan else 0.0, _LEAST_REACH)
            tracks = [replace(track, unseen_for=track.unseen_for + lead) for track in tracker.now]
            seen = SeenWorld(self.scene.mapped, cloud[is_near])
            self.scene = replace(self.scene, seen=seen, cloud=cloud, tracks=tracks, ground=tracker.ground)
