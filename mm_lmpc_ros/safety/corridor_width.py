"""The places on a route that have less room than a margin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex, as_rows, headings, interpolate, resampled
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.planning.elastic_band import centred
from mm_lmpc_ros.world.world import World

_LEAST_SHARE = 0.4  # of the margin, asked anywhere
_TAPER, _STEEP_TAPER = 0.03, 0.15  # m of margin regained for each m away from a narrow place
_PROBE_SPACING, _MOST_PROBES = 0.15, 1500  # m along the route, and how many at most
_SHIFTS = 4  # rounds of moving a probe towards the middle of its passage
_USED_SHARE = 0.85  # of the room in the middle, so that there is a way that keeps it
_USED_SHARE_BY_SIGHT = 0.65  # the middle wavers from scan to scan, and a robot that held it would weave


@dataclass(frozen=True, eq=False)
class CorridorWidth:
    """The narrow places of a route and the clearance that each allows, as an upper bound on the margin."""

    places: Array
    room: Array  # m
    taper: float  # m of margin regained for each m away from a narrow place

    @classmethod
    def of_guide(cls, world: World, guide_path: Array, margin: float) -> "CorridorWidth":
        """The places where the guide has less than its planned `margin`, m, which shows that there is no more room."""
        if world.is_empty:
            return cls(np.zeros((0, 2)), np.zeros(0), _TAPER)
        room = world.clearance(guide_path)
        narrow = room < 0.9 * margin
        stretch = np.cumsum(~narrow)
        narrow &= ~np.isin(stretch, stretch[room <= 0])  # where the guide is blocked, it shows no passage
        places = (guide_path[:-1] + guide_path[1:])[narrow, :2] / 2
        return cls(places, np.maximum(room[narrow], _LEAST_SHARE * margin), _TAPER)

    @classmethod
    def beside_guide(cls, world: World, guide_path: Array, margin: float) -> "CorridorWidth":
        """The room in the middle of each passage, and at the two fixed ends, for a `margin` wider than the guide's."""
        if world.is_empty:
            return cls(np.zeros((0, 2)), np.zeros(0), _STEEP_TAPER)
        if world.footprint:  # a turn on the spot needs room too
            guide_path = np.column_stack([guide_path[:, :2], np.unwrap(guide_path[:, 2])])
        distance = arc_length(guide_path * [1, 1, world.body.swing][: guide_path.shape[1]])
        count = int(np.clip(distance[-1] / _PROBE_SPACING, 3, _MOST_PROBES))
        probes = interpolate(np.linspace(0, distance[-1], count), distance, guide_path)
        directions = np.append(turns := headings(probes[:, :2])[0], turns[-1])
        sideways, room = np.column_stack([-np.sin(directions), np.cos(directions)]), world.gaps(probes)
        sideways[[0, -1]] = 0.0
        sideways = np.pad(sideways, ((0, 0), (0, probes.shape[1] - 2)))
        for shift in np.repeat(margin / 2 ** np.arange(1, _SHIFTS + 1), 2) * np.tile([1, -1], _SHIFTS):
            tight = np.flatnonzero((room > 0) & (_USED_SHARE * room < margin))
            # No farther than is known to be free on both sides, so that no probe passes through a wall.
            reach = np.minimum(abs(shift), 2 * (room[tight] + world.body.half_width))
            moved = probes[tight] + np.sign(shift) * reach[:, None] * sideways[tight]
            found = world.gaps(moved)
            better = found > room[tight]
            probes[tight[better]], room[tight[better]] = moved[better], found[better]
        return cls._of_middles(probes[:, :2], _USED_SHARE * room, margin)

    @classmethod
    def along_guess(cls, world: SeenWorld, path: Array, ends: Array, margin: float) -> "CorridorWidth":
        """The room in the middle of each passage along a guess's `path`, and at the run's `ends`.

        It is for a world that is new at each step, and that the guess may graze.
        """
        points = as_complex(resampled(path, _PROBE_SPACING))
        middles, room = centred(world, points, 2 * margin, margin)
        room = _USED_SHARE_BY_SIGHT * np.append(room, world.gaps(ends))
        return cls._of_middles(np.vstack([as_rows(middles), ends]), room, margin)

    @classmethod
    def _of_middles(cls, probes: Array, room: Array, margin: float) -> "CorridorWidth":
        narrow = (room > 0) & (room < margin)
        return cls(probes[narrow], room[narrow], _STEEP_TAPER)

    @classmethod
    def together(cls, parts: Sequence["CorridorWidth"]) -> "CorridorWidth":
        places, room = np.vstack([part.places for part in parts]), np.concatenate([part.room for part in parts])
        return cls(places, room, parts[0].taper)

    def room_at(self, points: Array) -> Array:
        """The largest margin that may be asked at each point, m."""
        if not len(self.places):
            return np.full(len(points), np.inf)
        distances = np.sqrt((points[:, :1] - self.places[:, 0]) ** 2 + (points[:, 1:] - self.places[:, 1]) ** 2)
        return np.array((self.room + self.taper * distances).min(axis=1))
