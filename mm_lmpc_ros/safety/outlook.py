"""What a plan is made from: the state, the model's parameters along the way, and the room to keep."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.estimator import Estimator
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.safety.corridor_width import CorridorWidth
from mm_lmpc_ros.safety.margins import Margins
from mm_lmpc_ros.world.world import World


class Outlook(Protocol):
    @property
    def world(self) -> World:
        """As of the latest `update`, with what a laser has seen."""

    @property
    def tracks(self) -> Sequence[TrackedObstacle]:
        """Likewise, at the state that it returned."""

    def update(self, observation: Observation, passed: int, world: World) -> Array:
        """The state at which the next command will act. `passed` is the number of steps since the last call."""

    def parameters(self, guess: Trajectory) -> Array:
        """A row for each step."""

    def margins(self, states: Array, checks: Array) -> Array:
        """For the segments between the `checks` of a plan's states, m."""

    def take_over(self, before: Any) -> None:
        """Go on from the estimate of another outlook of the same kind, in the middle of a drive."""


class DeclaredOutlook:
    """For a plant that is as the scenario says, but for its gains."""

    tracks: Sequence[TrackedObstacle] = ()

    def __init__(self, setup: HullSetup, run: Trajectory, guide_path: Array) -> None:
        """`run` shows how fast the states change, and `guide_path` where the route is narrow."""
        self._scenario, self._guide_path = setup.scenario, guide_path
        self._estimator = Estimator(setup.scenario, setup.state_rates(setup.state_scales(run)))
        self._margins = self._margins_in(setup.scenario.world)

    @property
    def world(self) -> World:
        return self._margins.world

    def _margins_in(self, world: World) -> Margins:
        corridor = CorridorWidth.of_guide(world, self._guide_path, self._scenario.tuning.margin)
        return Margins(self._scenario, world, corridor)

    def update(self, observation: Observation, passed: int, world: World) -> Array:
        if world is not self._margins.world:
            self._margins = self._margins_in(world)
        return self._estimator.update(observation.state, observation.recent_inputs, passed)

    def parameters(self, guess: Trajectory) -> Array:
        return np.tile(self._estimator.cautious_parameters, (len(guess), 1))

    def margins(self, states: Array, checks: Array) -> Array:
        tuning = self._scenario.tuning
        return self._margins.at(self._scenario.path(states), checks, tuning.margin + tuning.sway)

    def take_over(self, before: "DeclaredOutlook") -> None:
        self._estimator = before._estimator
