"""Planning with what has been learned of the robot."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.excitation import probing
from mm_lmpc_ros.estimation.identified_model import Knowledge
from mm_lmpc_ros.estimation.identifier import Learner
from mm_lmpc_ros.estimation.process_model import YAW
from mm_lmpc_ros.estimation.robot_estimator import Observer
from mm_lmpc_ros.estimation.run_log import ACROSS
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.navigation.planning_scenario import believed_scenario, with_hidden_states
from mm_lmpc_ros.navigation.replanner import Navigator
from mm_lmpc_ros.perception.local_perception import Lookout
from mm_lmpc_ros.perception.obstacle_memory import Memory
from mm_lmpc_ros.safety.constraint_tightening import Room
from mm_lmpc_ros.safety.robot_limits import LearnedOutlook
from mm_lmpc_ros.task.scenario import Scenario


class LearnedBasis:
    def __init__(
        self, scenario: Scenario, learner: Learner, knowledge: Knowledge, memory: Memory, guides: Sequence[Trajectory]
    ) -> None:
        """`guides` show where the way is narrow."""
        self._scenario, self._learner, self._knowledge, self._guides = scenario, learner, knowledge, guides
        self._envelope, self._memory = Envelope(learner.response, knowledge), memory
        self._model = PlanningModel(learner.response, knowledge.estimates, knowledge.spreads, self._envelope.allowed)
        self._believed = believed_scenario(scenario, self._model, knowledge)

    @cached_property
    def setup(self) -> HullSetup:
        return HullSetup(self._believed)

    @cached_property
    def outlook(self) -> LearnedOutlook:
        scenario, envelope = self._scenario, self._envelope
        observer = Observer(self._learner, envelope, scenario.system.holding(scenario.start))
        noise = max(self._knowledge.noise[ACROSS], scenario.robot.position_noise)
        noise = np.hypot(noise, scenario.world.body.swing * self._knowledge.noise[YAW])
        room = Room(self._believed, envelope, noise, [scenario.poses(guide.states) for guide in self._guides])
        lookout = Lookout(scenario.world, self._memory, complex(*scenario.path(scenario.start)))
        return LearnedOutlook(self._model, envelope, observer, room, lookout, laps=scenario.task.line is not None)

    def detour(self, navigator: Navigator, stands_by: bool) -> Trajectory | None:
        state = self.outlook.observer.state[: self._scenario.system.nx]
        if stands_by:
            navigator.stand_by(self.outlook.lookout, state)
            return None
        return navigator.step(self.outlook.lookout, state, self._envelope.allowed)

    def lifted(self, run: Trajectory) -> Trajectory:
        return with_hidden_states(self._scenario, self._believed.system, run)

    def answer(self, plan: Trajectory, observation: Observation) -> Trajectory:
        sent, set_points = observation.recent_inputs[-1], self._believed.system.holding(plan.states[0])
        command = probing(self._envelope, self.outlook.observer.estimates, sent, set_points, plan.inputs)
        return Trajectory(plan.states[:, : self._scenario.system.nx], np.vstack([command, plan.inputs[1:]]))
