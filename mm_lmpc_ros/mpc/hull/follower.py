"""Slow tracking of a given trajectory: the objective for the trial of a seed, and for the return to the start."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.dynamics.explanation import Activity
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.mpc.hull.reference import Reference
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.world import World

_REVERSE_SHARE = 0.8  # of the reverse speed, which leaves some for catching up


class Follower:
    """A `RouteObjective` that tracks the reference `states`, one per step."""

    activity = Activity.FOLLOWING

    def __init__(self, scenario: Scenario, states: Array, scales: Array) -> None:
        self.states, self._reference = states, Reference(scenario, states, scales)

    def advance(self, state: Array, steps: int, plan: Trajectory, world: World) -> None:
        self._reference.advance(state, steps)

    def way_ahead(self, state: Array) -> Array:
        return self._reference.onward_from(state)

    def rejoin(self, state: Array) -> None:
        self._reference.skip_to(state)

    def solve(self, problem: Problem) -> Plan | None:
        return self._reference.solve(problem)


def cautiously_paced(scenario: Scenario, first: Array, guide: Trajectory, backwards: bool = False) -> Array:
    """A reference state per step, from `first` along `guide` into the goal, at most at the model's cautious speed.

    Backwards, a robot reverses along the very same poses, so it needs no room to turn round.
    """
    system = scenario.system
    states = system.unwrapped(np.vstack([first, guide.states, scenario.goal.nearest(guide.states[-1])]))
    distance = arc_length(scenario.path(states))
    speed, braking = system.model.cruise(distance[-1]) or (np.inf, np.inf)
    if backwards:
        states, distance = states[::-1], distance[-1] - distance[::-1]
        speed = min(speed, -_REVERSE_SHARE * system.model.inputs["v_command"][0])
    left = np.maximum(distance[-1] - (distance[:-1] + distance[1:]) / 2, 1e-12)
    speeds = np.minimum(speed, np.sqrt(2 * braking * left))
    times = np.cumsum([0.0, *np.maximum(np.diff(distance) / np.maximum(speeds * system.dt, 1e-12), 1.0)])
    return interpolate(np.arange(np.ceil(times[-1]) + 1), times, states)
