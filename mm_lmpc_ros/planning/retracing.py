"""The manoeuvre that a recording shows."""

from itertools import pairwise

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex, interpolate
from mm_lmpc_ros.dynamics.gears import BACKWARDS, FORWARDS
from mm_lmpc_ros.planning.following import why_not_backwards
from mm_lmpc_ros.planning.manoeuvre import Manoeuvre
from mm_lmpc_ros.task.scenario import Scenario

_SPAN = 0.2  # m before and after a point, over which the direction is taken; the noise of a pose is far less
_SHARP = 2.4  # rad between the two, from which the way doubles back


def stretches_of(route: Array) -> list[Array]:
    """The polyline, cut where it doubles back."""
    distance = arc_length(route)
    before, here, after = (as_complex(interpolate(distance + shift, distance, route)) for shift in (-_SPAN, 0, _SPAN))
    is_inner = (distance > _SPAN / 2) & (distance < distance[-1] - _SPAN / 2)
    is_sharp = is_inner & (np.abs(np.angle((after - here) * (here - before).conj())) > _SHARP)
    sharp, reach = np.flatnonzero(is_sharp), np.abs(2 * here - before - after)
    groups = np.split(sharp, 1 + np.flatnonzero(np.diff(distance[sharp]) > _SPAN)) if len(sharp) else []
    ends = [0, *(int(group[reach[group].argmax()]) for group in groups), len(route) - 1]
    return [route[first : last + 1] for first, last in pairwise(ends)]


def reversing_manoeuvre(scenario: Scenario, route: Array) -> Manoeuvre | None:
    """The manoeuvre that changes gear wherever `route` doubles back, or None unless it turns less than going forwards.

    Positions alone do not tell whether a base backed up or turned on the spot, so the quicker is taken.
    """
    robot = scenario.system.model.robot
    if robot is None or why_not_backwards(scenario):
        return None
    stretches = stretches_of(route)
    ends = np.array([scenario.start[2], scenario.goal.state[2] if scenario.goal.fixed[2] else np.nan])
    alternating = (-1) ** np.arange(len(stretches))
    found = [Manoeuvre.along(robot, stretches, list(first * alternating), ends) for first in (FORWARDS, BACKWARDS)]
    forwards = Manoeuvre.along(robot, stretches, [FORWARDS] * len(stretches), ends)
    best = min(found, key=lambda one: one.turning)
    is_quicker = robot.turning_radius or scenario.world.footprint or best.seconds < forwards.seconds
    return best if best.turning < forwards.turning - np.pi / 2 and is_quicker else None
