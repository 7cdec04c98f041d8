"""The hull's controllers, planning with what has been learned of the robot."""

import numpy as np

from mm_lmpc_ros.control.controller import Controller, Observation
from mm_lmpc_ros.control.hull.follower import Follower
from mm_lmpc_ros.control.hull.hull_lmpc import HullLmpc
from mm_lmpc_ros.control.hull.setup import HullSetup
from mm_lmpc_ros.control.learned.believed import believed_scenario, with_hidden_states
from mm_lmpc_ros.control.learned.learned_outlook import LearnedOutlook
from mm_lmpc_ros.control.learned.observer import Observer
from mm_lmpc_ros.control.learned.probe import probing
from mm_lmpc_ros.control.learned.room import Room
from mm_lmpc_ros.control.safe_set import SafeSet
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.knowledge import Knowledge
from mm_lmpc_ros.estimation.learner import Learner
from mm_lmpc_ros.estimation.record import ACROSS
from mm_lmpc_ros.task.scenario import Scenario


class LearnedController:
    """Until it has once arrived, the robot follows a seed. From then on a seed only shows LMPC the way."""

    def __init__(
        self, scenario: Scenario, learner: Learner, knowledge: Knowledge, safe_set: SafeSet, homing: bool = False
    ) -> None:
        self._envelope = envelope = Envelope(learner.response, knowledge)
        model = PlanningModel(learner.response, knowledge.estimates, knowledge.spreads, envelope.allowed)
        believed = believed_scenario(scenario, model, knowledge)
        self._measured, self._system = scenario.system.nx, believed.system
        guide, *runs = (with_hidden_states(scenario, believed.system, run) for run in (safe_set.guide, *safe_set.runs))

        self.observer = Observer(learner, envelope, scenario.system.holding(scenario.start))
        noise = max(knowledge.noise[ACROSS], scenario.spec.simulation.position_noise)
        outlook = LearnedOutlook(
            model, envelope, self.observer, Room(believed, envelope, noise, believed.path(guide.states))
        )
        self._controller: Controller
        ends_at_rest = not scenario.system.speed(scenario.goal.state)  # as following does
        if homing or (ends_at_rest and not runs and not knowledge.arrivals):
            self._controller = Follower(HullSetup(believed), outlook, guide, backwards=homing)
        else:
            self._controller = HullLmpc(HullSetup(believed), outlook, SafeSet(tuple(runs or [guide]), guide))

    def plan(self, observation: Observation) -> Trajectory:
        plan = self._controller.plan(observation)
        sent, set_points = observation.recent_inputs[-1], self._system.holding(plan.states[0])
        command = probing(self._envelope, self.observer.estimates, sent, set_points, plan.inputs)
        return Trajectory(plan.states[:, : self._measured], np.vstack([command, plan.inputs[1:]]))
