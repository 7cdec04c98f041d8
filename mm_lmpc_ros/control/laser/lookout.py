"""What a robot knows of its surroundings at each step of a drive."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex, interpolate, wrap
from mm_lmpc_ros.control.laser.caution import SPACING, Way
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.estimation.replay import YAW
from mm_lmpc_ros.world.cloud import Cloud
from mm_lmpc_ros.world.movers import Mover
from mm_lmpc_ros.world.perception import Perception
from mm_lmpc_ros.world.scan import Scan
from mm_lmpc_ros.world.seen_world import SeenWorld
from mm_lmpc_ros.world.world import World

THIS_RUN = -1  # as `Cloud.last_run`
_TRUSTED_WITHIN = 2.5  # m
_STALENESS = 3.0  # m; what an earlier run saw counts as seen from so much farther, since poses differ from run to run
_LEAST_REACH = 10.0  # m about the robot, in which the controller knows the cloud
_GENTLE = 0.6  # share of the brakes with which it comes to a stop that it knows of in advance


class Lookout:
    """Without scans it still knows what earlier runs have seen."""

    def __init__(self, mapped: World, remembered: Cloud) -> None:
        self._mapped, stale = mapped, replace(remembered, seen_from=remembered.seen_from + _STALENESS)
        self._perception = Perception(mapped, stale, THIS_RUN, _TRUSTED_WITHIN)
        self.scan: Scan | None = None  # the latest
        self.world: SeenWorld | None = None  # about the robot; None while there is nothing but the map
        self.movers: list[Mover] = []  # at the moment at which the next command acts
        self.stop_within = np.inf  # m; for a navigator to set

    @property
    def everything(self) -> SeenWorld:
        """What stays, however far away."""
        return SeenWorld(self._mapped, self._perception.cloud.lasting)

    def update(self, scan: Scan | None, measured: Array, estimated: Array, delay: float) -> None:
        """The scan is laid out from the `measured` pose. The `estimated` one has less noise, and plans begin there."""
        if scan and (self.scan is None or scan.stamp > self.scan.stamp):
            estimated = np.append(estimated[:YAW], measured[YAW] + wrap(estimated[YAW] - measured[YAW]))
            self.scan = scan.moved(measured, estimated)
            self._perception.take(self.scan)
        cloud, lead = self._perception.cloud, delay + (scan.age if scan else 0.0)
        if self.scan or len(cloud):
            reach = max(self.scan.reach if self.scan else 0.0, _LEAST_REACH)
            self.world = SeenWorld(self._mapped, cloud[np.abs(cloud.points - complex(*measured[:YAW])) < reach])
        self.movers = [
            replace(one, place=one.place + lead * one.velocity, unseen_for=one.unseen_for + lead)
            for one in self._perception.movers.now
        ]

    def speeds(self, states: Array, next_speeds: tuple[float, float], reaction: float, braking: float) -> Array:
        """The most that the robot may be sent now, forwards and backwards.

        `states` are those of the guess, and `next_speeds` the least and the most that it can be sent.
        """
        most = np.full(2, stoppable_speed(self.stop_within, reaction, _GENTLE * braking))
        length = next_speeds[1] * (reaction + next_speeds[1] / braking) + 2 * self._mapped.radius + 1.0
        for index, sign in enumerate((1, -1)) if self.scan else ():
            assert self.scan is not None
            way = Way(_onward(states, sign, length), self._mapped.radius, reaction, braking)
            most[index] = min(most[index], way.speed_within_sight(self.scan))
            if self.movers:
                most[index] = min(most[index], way.speed_among(self.movers, *next_speeds))
        return most


def _onward(states: Array, sign: int, length: float) -> Array:
    """The path of `states` for as long as it leads forwards, or with -1 backwards, and then straight on."""
    places, facing = as_complex(states), sign * np.exp(1j * states[:, YAW])
    covered = np.cumsum(np.append(0.0, (np.diff(places) / facing[:-1]).real))
    last = int(np.append(covered < np.maximum.accumulate(covered) - SPACING, True).argmax())
    last = int(covered[:last].argmax())
    end = places[last] + length * facing[last]
    path = np.vstack([states[: last + 1, :YAW], [end.real, end.imag]])
    return as_complex(interpolate(np.arange(0, length, SPACING), arc_length(path), path))
