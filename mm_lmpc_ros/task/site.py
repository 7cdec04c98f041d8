"""The site at which a robot works."""

from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.world.contact import why_touching
from mm_lmpc_ros.world.world import World

_YAWS = np.radians(np.arange(360))  # that are tried where a pose leaves the yaw of a footprint free


@dataclass(frozen=True, eq=False)
class Site:
    """The map and the obstacles, with checks of where the robot can stand."""

    world: World  # the map and the obstacles, as the robot's body meets them

    def is_off_the_map(self, place: Array) -> bool:
        if (grid := self.world.grid) is None:
            return False
        cell = grid.to_cells(place)
        return not ((cell >= 0) & (cell < grid.blocked.shape[::-1])).all()

    def why_occupied(self, pose: Array) -> str:
        """Why the robot cannot stand at (x, y) or (x, y, yaw), or nothing if it can."""
        world, tried = self.world, pose[None]
        if world.footprint and len(pose) < 3:
            tried = np.column_stack([np.tile(pose, (len(_YAWS), 1)), _YAWS])
        if any(world.first_contact(np.array([one, one])) is None for one in tried):
            return ""
        return why_touching(world, pose)
