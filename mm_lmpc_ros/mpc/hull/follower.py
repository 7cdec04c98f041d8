"""Slow driving along a given trajectory: the trial of a seed, and the way back to the start."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.mpc.hull.receding_horizon import RecedingHorizon
from mm_lmpc_ros.mpc.hull.reference import Reference
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.safety.outlook import Outlook

_REVERSE_SHARE = 0.8  # of the reverse speed, which leaves some for catching up


class Tracker(RecedingHorizon):
    def __init__(
        self, setup: HullSetup, outlook: Outlook, run: Trajectory, states: Array, before: RecedingHorizon | None = None
    ) -> None:
        """Tracks `states`, one a step: from rest, or from the plan of `before`. `run` shows how fast states change."""
        super().__init__(setup, outlook, run)
        self._reference = Reference(self._scenario, states, self._scales)
        self._plan = Trajectory(np.tile(states[0], (setup.steps + 1, 1)), np.tile(self._system.rest, (setup.steps, 1)))
        if before:
            self._take_over(before, states)

    def _advance(self, state: Array, steps: int) -> None:
        self._reference.advance(state, steps)

    def _way_ahead(self, state: Array) -> Array:
        return self._reference.onward_from(state)

    def _rejoin(self, state: Array) -> None:
        self._reference.skip_to(state)

    def _solve(self, problem: Problem) -> Plan | None:
        return self._reference.solve(problem)


class Follower(Tracker):
    """Tracks the poses of `guide`, at no more than the model's cautious speed.

    Backwards, a robot reverses along the very same poses, so it needs no room to turn round.
    """

    def __init__(
        self,
        setup: HullSetup,
        outlook: Outlook,
        guide: Trajectory,
        before: RecedingHorizon | None = None,
        backwards: bool = False,
    ) -> None:
        """It begins at the scenario's start, or takes over from `before`."""
        scenario, system = setup.scenario, setup.scenario.system
        first = guide.states[0] if before else scenario.start
        states = system.unwrapped(np.vstack([first, guide.states, scenario.goal.nearest(guide.states[-1])]))
        distance = arc_length(scenario.path(states))
        speed, braking = system.model.cruise(distance[-1]) or (np.inf, np.inf)
        if backwards:
            states, distance = states[::-1], distance[-1] - distance[::-1]
            speed = min(speed, -_REVERSE_SHARE * system.model.inputs["v_command"][0])
        left = np.maximum(distance[-1] - (distance[:-1] + distance[1:]) / 2, 1e-12)
        speeds = np.minimum(speed, np.sqrt(2 * braking * left))
        times = np.cumsum([0.0, *np.maximum(np.diff(distance) / (speeds * system.dt), 1.0)])
        self.paced = paced = interpolate(np.arange(np.ceil(times[-1]) + 1), times, states)
        super().__init__(setup, outlook, guide, paced, before)
        if scenario.world.footprint and not before:  # from a guess at rest, its first plan would see no obstacle
            self.set_out_on(system.through(paced[:, :3], system.dt))
        if backwards:  # it keeps to the ground that it came by, and the goal is behind it
            self._recovery = self._second_approach = None
            self._ends_in_the_goal = False
