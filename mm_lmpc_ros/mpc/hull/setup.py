"""What all runs of the robots' controller on one task share."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.grid import BEAT, Grids
from mm_lmpc_ros.mpc.hull.prediction import Predictor
from mm_lmpc_ros.mpc.hull.terms.arrival import Target
from mm_lmpc_ros.mpc.hull.terms.stage_cost import expansion
from mm_lmpc_ros.task.coasting import goal_to_aim_at
from mm_lmpc_ros.task.scenario import Scenario


class HullSetup:
    """The parts of the MPC that are built once per scenario: grids, predictor, goal target and stage cost."""

    def __init__(self, scenario: Scenario) -> None:
        system, objective = scenario.system, scenario.task.cost
        self.scenario, self.steps = scenario, scenario.tuning.horizon
        self.grids = Grids(system.dt, self.steps, system.model.robot.top_speed if system.model.robot else np.inf)
        self.predictor = Predictor(system, self.steps)
        noise = scenario.robot.noise
        noise[system.turn_rates] = scenario.robot.speed_noise
        self.target = Target.within(goal_to_aim_at(scenario), noise)
        self.stage_cost = None if objective.is_time else expansion(objective, system, self.steps)

    def state_scales(self, run: Trajectory) -> Array:
        """For each state, the difference that takes about a beat to make up: as the model says, or as `run` shows."""
        system = self.scenario.system
        if system.model.state_scales:
            return np.array([system.model.state_scales[name] for name in system.states])
        span = min(max(round(3 * BEAT / system.dt), 1), len(run))  # over a shorter time, noise would pass for speed
        changes = np.abs(system.difference(run.states[span:], run.states[:-span])).max(axis=0)
        changes[system.position] = changes[system.position].max(initial=0.0)
        return np.maximum(changes, 0.05 * changes.max()) * BEAT / (span * system.dt)
