"""Coming to rest on the way, under control."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.follower import Tracker
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.mpc.hull.receding_horizon import RecedingHorizon
from mm_lmpc_ros.mpc.hull.terms.speed_bound import SpeedBound

_BRAKING = 0.7  # share of the brakes, which leaves grip for steering


class Stopping(Tracker):
    """Tracks the path of another controller's last plan, at a speed that falls steadily, or as that plan's did.

    A command of zero would straighten a car's wheels in the middle of a bend. A plan holds more than a whole stop,
    so its path is long enough.
    """

    def __init__(self, before: RecedingHorizon) -> None:
        plan, system = before.latest_plan, before.setup.scenario.system
        parameters = by_name(system.model.parameters, before.outlook.parameters(plan)[0])
        seconds = system.model.stopping_time(system.named(plan.states[0]), parameters) / _BRAKING
        distance = arc_length(plan.states[:, system.position])
        reached = _slowed(distance, max(seconds, system.dt), system.dt)

        # The same inputs in the same places, with each velocity cut by as much as the speed.
        shares = np.diff(np.interp(reached, distance, np.arange(len(distance)), right=len(plan)), append=0).clip(0, 1)
        inputs = interpolate(reached, distance[:-1], plan.inputs)
        steering = system.model.robot and system.model.robot.steering_input
        inputs[:, [name != steering for name in system.inputs]] *= shares[:, None]
        slowed = Trajectory(interpolate(reached, distance, plan.states), inputs)
        super().__init__(before.setup, before.outlook, plan, slowed.states, before)
        self._recovery = None  # it is meant to stand
        self._plan = slowed.window(0, self.setup.steps)
        self._intended, self._began = self._plan.states, self._step
        self._most = np.abs(inputs[:, system.speed_inputs])

    def _solve(self, problem: Problem) -> Plan | None:
        steps = self._step - self._began + np.arange(self.setup.steps)
        set_points = self._system.holding(problem.prediction.states.value[0])[self._system.speed_inputs]
        most = np.minimum(self._most.take(steps, axis=0, mode="clip"), np.abs(set_points))
        return self._reference.solve(problem, SpeedBound(problem.prediction, most))


def _slowed(distance: Array, seconds: float, dt: float) -> Array:
    """The distance at each step of a stop within so many `seconds`, along a plan that has this `distance` at each."""
    planned = np.diff(distance) / dt
    reached, speed, fall = [0.0], planned[0], planned[0] * dt / seconds
    while speed > 1e-6:
        reached.append(reached[-1] + speed * dt)
        speed = min(speed - fall, np.interp(reached[-1], distance[:-1], planned))
    return np.array([*reached, reached[-1]])
