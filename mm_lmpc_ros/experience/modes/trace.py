"""Where a run lost time."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, interpolate
from mm_lmpc_ros.dynamics.pacing import fastest_speeds
from mm_lmpc_ros.dynamics.response.response import USUAL_DELAY
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.outside_stops import outside_stops
from mm_lmpc_ros.world.points import Points

STRETCH = 0.4  # m of path in each stretch
_STEADYING = 0.5  # s, over which speeds and rates are measured
_SLOW = 0.75  # share of the speed that the robot could have had, below which it counts as delayed
_LEAST_DELAY = 0.7  # s lost in stretches that follow each other; less is put down to the driving
_BRISK = 95  # the percentile of a run's rates that the robot is taken to manage everywhere


@dataclass(frozen=True, eq=False)
class Trace:
    """The time that one run lost in each stretch of its path."""

    iteration: int
    places: Array  # the middle of each stretch, as complex numbers
    lost: Array  # s in each
    top_speed: float  # m/s, of this run or one before it

    @cached_property
    def is_slow(self) -> bool:
        return bool(self.lost.any())

    @cached_property
    def index(self) -> Points:
        return Points(self.places)


def traces_to_json(traces: Iterable[Trace]) -> str:
    return json.dumps(
        [[one.iteration, as_rows(one.places).round(2).tolist(), one.lost.round(3).tolist()] for one in traces]
    )


def traces_from_json(text: str) -> list[Trace]:
    """The traces in a text of `traces_to_json`. They have no top speed, since they may be another robot's."""
    return [
        Trace(iteration, as_complex(np.array(places)), np.array(lost), 0.0)
        for iteration, places, lost in json.loads(text)
    ]


def trace_of(system: System, run: Trajectory, iteration: int, top_speed: float) -> Trace:
    """The trace of a run, against the fastest drive along its path with the accelerations and turns that it shows.

    So neither a bend nor the caution of a first run counts as a delay. `top_speed`, m/s, is from the runs before.
    """
    states, dt = system.named(system.unwrapped(run.states)), system.dt
    velocities = system.velocity(run.states)
    span = min(max(round(_STEADYING / dt), 1), len(run))
    distance = np.cumsum(np.append(0.0, np.abs(velocities[1:] + velocities[:-1]) / 2 * dt + 1e-9))
    speeds, turns, changes = (
        (values[span:] - values[:-span]) / (span * dt) for values in (distance, states["yaw"], np.abs(velocities))
    )
    top_speed = max(top_speed, float(speeds.max()))
    yaw_rate, cornering = (max(np.percentile(np.abs(values), _BRISK), 1e-3) for values in (turns, speeds * turns))

    ends = np.linspace(0, distance[-1], int(distance[-1] / STRETCH) + 2)
    seconds, turned = np.diff(
        interpolate(ends, distance, np.column_stack([dt * np.arange(len(distance)), states["yaw"]])), axis=0
    ).T
    length, bends = ends[1], np.abs(turned) / ends[1] + 1e-9
    limits = np.minimum(np.minimum(yaw_rate / bends, np.sqrt(cornering / bends)), top_speed)
    at_the_ends = np.minimum(np.append(limits, abs(velocities[-1])), np.append(abs(velocities[0]), limits))
    fastest = fastest_speeds(ends, at_the_ends, max(changes.max(), 1e-3), max(-changes.min(), 1e-3))
    least = 2 * length / np.maximum(fastest[:-1] + fastest[1:], 1e-3)

    is_slow = _SLOW * seconds > least
    spell, lost = np.cumsum(~is_slow), (seconds - least) * is_slow
    lost *= (np.bincount(spell, lost) >= _LEAST_DELAY)[spell]
    assert system.model.robot is not None
    stopped_at = distance[outside_stops(system.model.robot, run, USUAL_DELAY)]  # which is no property of those places
    lost *= ~np.isin(spell, spell[np.minimum(stopped_at // length, len(spell) - 1).astype(int)])
    places = interpolate(ends[:-1] + length / 2, distance, run.states[:, system.position])
    return Trace(iteration, as_complex(places), lost, top_speed)
