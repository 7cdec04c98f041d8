"""A controlled stop along the last plan."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.dynamics.explanation import Activity
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.follower import Follower
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.mpc.hull.terms.speed_bound import SpeedBound
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.world import World

_BRAKING = 0.7  # share of the brakes, which leaves grip for steering


class Stopping(Follower):
    """An objective that tracks the path of the last plan, at a speed that falls steadily, or as that plan's did.

    A command of zero would straighten a car's wheels in the middle of a bend. A plan holds more than a whole stop,
    so its path is long enough.
    """

    activity = Activity.STOPPING

    def __init__(self, scenario: Scenario, plan: Trajectory, parameters: Array, scales: Array) -> None:
        """`parameters` are those of the plan's first step."""
        system = self._system = scenario.system
        seconds = (
            system.model.stopping_time(system.named(plan.states[0]), by_name(system.model.parameters, parameters))
            / _BRAKING
        )
        distance = arc_length(plan.states[:, system.position])
        reached = _slowed(distance, max(seconds, system.dt), system.dt)

        # The same inputs in the same places, with each velocity cut by as much as the speed.
        shares = np.diff(np.interp(reached, distance, np.arange(len(distance)), right=len(plan)), append=0).clip(0, 1)
        inputs = interpolate(reached, distance[:-1], plan.inputs)
        steering = system.model.robot and system.model.robot.steering_input
        inputs[:, [name != steering for name in system.inputs]] *= shares[:, None]
        self.guess = Trajectory(interpolate(reached, distance, plan.states), inputs)
        super().__init__(scenario, self.guess.states, scales)
        self._most, self._passed = np.abs(inputs[:, system.speed_inputs]), 0

    def advance(self, state: Array, steps: int, plan: Trajectory, world: World) -> None:
        super().advance(state, steps, plan, world)
        self._passed += steps

    def solve(self, problem: Problem) -> Plan | None:
        steps = self._passed + np.arange(problem.prediction.grid.steps)
        set_points = self._system.holding(problem.prediction.states.value[0])[self._system.speed_inputs]
        most = np.minimum(self._most.take(steps, axis=0, mode="clip"), np.abs(set_points))
        return self._reference.solve(problem, SpeedBound(problem.prediction, most))


def _slowed(distance: Array, seconds: float, dt: float) -> Array:
    """The distance, m, at each step of a stop within `seconds`, along a plan that has this `distance` at each step."""
    planned = np.diff(distance) / dt
    reached, speed, fall = [0.0], planned[0], planned[0] * dt / seconds
    while speed > 1e-6:
        reached.append(reached[-1] + speed * dt)
        speed = min(speed - fall, np.interp(reached[-1], distance[:-1], planned))
    return np.array([*reached, reached[-1]])
