"""The limits of a model that is no robot: its own ranges, and a margin that follows from the declared noise."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.explanation import Limit
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.model_range import binding_model_range
from mm_lmpc_ros.perception.scene import Scene
from mm_lmpc_ros.safety.corridor_width import CorridorWidth
from mm_lmpc_ros.safety.margins import Margins
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.world import World


class ModelLimits:
    """The `StageLimits` of a model that is no robot. Its parameters are the same at every step."""

    def __init__(self, scenario: Scenario, guide_path: Array) -> None:
        """`guide_path` shows where the route is narrow."""
        self._scenario, self._guide_path = scenario, guide_path
        self._margins = self._margins_in(scenario.world)

    def _margins_in(self, world: World) -> Margins:
        corridor = CorridorWidth.of_guide(world, self._guide_path, self._scenario.tuning.margin)
        return Margins(self._scenario, world, corridor)

    def update(self, belief: Belief, scene: Scene) -> None:
        if scene.mapped is not self._margins.world:
            self._margins = self._margins_in(scene.mapped)

    def parameters(self, guess: Trajectory) -> Array:
        return np.tile(self._scenario.system.parameters, (len(guess), 1))

    def margins(self, states: Array, checks: Array) -> Array:
        return self._margins.at(self._scenario.path(states), checks, self._scenario.tuning.margin)

    def binding(self, plan: Trajectory, otherwise: Limit) -> Limit:
        """The limit that holds the plan back, or `otherwise` if none of the model's does."""
        found = binding_model_range(self._scenario.system, plan)
        return otherwise if found is Limit.NONE else found
