"""The task as it is for the robot that the runs have shown."""

from dataclasses import replace
from typing import Any

import numpy as np

from mm_lmpc_ros.dynamics.names import SPEED
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.response.response import DELAY
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.task.costs import Cost, RunCost, Time
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.tuning import hull_horizon

_AIM = 2.0  # times the noise is kept clear of the goal's border; a pose also wanders in ways that no run shows
_STOP = 1.0  # s for which an error of the speed adds up to one of the place where the robot comes to rest


class _OnMeasuredStates(Cost):
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def stage(self, x: Any, u: Any) -> Any:
        return self._scenario.task.cost.h(x[: self._scenario.system.nx], u)


def planning_scenario(scenario: Scenario, model: PlanningModel, identified: IdentifiedModel) -> Scenario:
    """With another model, whose hidden states come last, and the measured delay and noise."""
    system = System(model)
    noise = scenario.system.named(np.maximum(identified.noise, scenario.robot.noise))
    robot = replace(
        scenario.robot,
        system=system,
        command_delay=identified.estimates[DELAY],
        position_noise=_AIM * noise["x"] + identified.lateral_error + _STOP * identified.process_noise[SPEED],
        yaw_noise=_AIM * noise["yaw"],
        speed_noise=_AIM * noise["v"],
    )
    horizon = scenario.tuning.horizon if scenario.tuning.given.horizon else hull_horizon(system.model)
    start = Trajectory(scenario.start[None], np.zeros((0, system.nu)))
    task = replace(
        scenario.task,
        cost=RunCost(Time(system.dt) if scenario.task.cost.is_time else _OnMeasuredStates(scenario), system),
        start=with_hidden_states(scenario, system, start).states[0],
        goal=scenario.goal.for_system(system),
    )
    return replace(scenario, robot=robot, task=task).with_tuning(horizon=horizon, max_horizon=horizon)


def with_hidden_states(scenario: Scenario, system: System, run: Trajectory) -> Trajectory:
    """A run of `scenario` as one of `system`. The set-points are the commands; the rest is left at zero."""
    states = np.pad(run.states, ((0, 0), (0, system.nx - scenario.system.nx)))
    set_points = [system.states.index(system.model.set_points[name]) for name in system.inputs]
    states[:, set_points] = np.vstack([scenario.system.holding(scenario.start), run.inputs])
    return Trajectory(states, run.inputs)
