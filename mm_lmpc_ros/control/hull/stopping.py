"""Coming to rest on the way, under control."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.control.hull.follower import Tracker
from mm_lmpc_ros.control.hull.receding_horizon import RecedingHorizon
from mm_lmpc_ros.dynamics.names import by_name

_BRAKING = 0.6  # share of the brakes, which leaves grip for steering


class Stopping(Tracker):
    """Tracks the path of another controller's last plan, at  v(s) = min(the plan's speed, √(v(0)² - 2·a·s)).

    A command of zero would straighten a car's wheels in the middle of a bend. A plan holds more than a whole stop,
    so its path is long enough.
    """

    def __init__(self, before: RecedingHorizon) -> None:
        plan, system = before.latest_plan, before.setup.scenario.system
        parameters = by_name(system.model.parameters, before.outlook.parameters(plan)[0])
        first = abs(system.speed(plan.states[0]))
        seconds = system.model.stopping_time(system.named(plan.states[0]), parameters) / _BRAKING
        distance = arc_length(plan.states[:, system.position])
        reached = _slowed(distance, first / max(seconds, system.dt), first, system.dt)
        super().__init__(before.setup, before.outlook, plan, interpolate(reached, distance, plan.states), before)


def _slowed(distance: Array, braking: float, first: float, dt: float) -> Array:
    """The distance at each step, of a plan that has come `distance` by its own."""
    planned, reached, speed = np.diff(distance) / dt, [0.0], first
    while len(reached) == 1 or speed > 0:
        speed = max(min(speed - max(braking, 1e-3) * dt, np.interp(reached[-1], distance[:-1], planned)), 0.0)
        reached.append(reached[-1] + speed * dt)
    return np.array(reached)
