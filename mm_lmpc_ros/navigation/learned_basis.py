"""Planning with what has been learned of the robot."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.excitation import with_excitation
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.identifier import Identifier
from mm_lmpc_ros.estimation.process_model import YAW
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator
from mm_lmpc_ros.estimation.run_log import ACROSS
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.navigation.planning_scenario import planning_scenario, with_hidden_states
from mm_lmpc_ros.navigation.replanner import Replanner
from mm_lmpc_ros.perception.local_perception import LocalPerception
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.safety.constraint_tightening import ConstraintTightening
from mm_lmpc_ros.safety.robot_limits import LearnedOutlook
from mm_lmpc_ros.task.scenario import Scenario


class LearnedBasis:
    def __init__(
        self,
        scenario: Scenario,
        identifier: Identifier,
        identified: IdentifiedModel,
        memory: ObstacleMemory,
        guides: Sequence[Trajectory],
    ) -> None:
        """`guides` show where the way is narrow."""
        self._scenario, self._identifier, self._identified, self._guides = scenario, identifier, identified, guides
        self._envelope, self._memory = Envelope(identifier.response, identified), memory
        self._model = PlanningModel(
            identifier.response, identified.estimates, identified.spreads, self._envelope.allowed
        )
        self._believed = planning_scenario(scenario, self._model, identified)

    @cached_property
    def setup(self) -> HullSetup:
        return HullSetup(self._believed)

    @cached_property
    def outlook(self) -> LearnedOutlook:
        scenario, envelope = self._scenario, self._envelope
        estimator = RobotEstimator(self._identifier, envelope, scenario.system.holding(scenario.start))
        noise = max(self._identified.noise[ACROSS], scenario.robot.position_noise)
        noise = np.hypot(noise, scenario.world.body.swing * self._identified.noise[YAW])
        tightening = ConstraintTightening(
            self._believed, envelope, noise, [scenario.poses(guide.states) for guide in self._guides]
        )
        perception = LocalPerception(scenario.world, self._memory, complex(*scenario.path(scenario.start)))
        return LearnedOutlook(
            self._model, envelope, estimator, tightening, perception, laps=scenario.task.line is not None
        )

    def detour(self, replanner: Replanner, stands_by: bool) -> Trajectory | None:
        state = self.outlook.estimator.state[: self._scenario.system.nx]
        if stands_by:
            replanner.stand_by(self.outlook.perception, state)
            return None
        return replanner.step(self.outlook.perception, state, self._envelope.allowed)

    def lifted(self, run: Trajectory) -> Trajectory:
        return with_hidden_states(self._scenario, self._believed.system, run)

    def answer(self, plan: Trajectory, observation: Observation) -> Trajectory:
        sent, set_points = observation.recent_inputs[-1], self._believed.system.holding(plan.states[0])
        command = with_excitation(self._envelope, self.outlook.estimator.estimates, sent, set_points, plan.inputs)
        return Trajectory(plan.states[:, : self._scenario.system.nx], np.vstack([command, plan.inputs[1:]]))
