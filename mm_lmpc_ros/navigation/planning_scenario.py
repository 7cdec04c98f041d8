"""The scenario that a robot's MPC plans in: the task, restated for the identified model."""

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
_STOP = 1.0  # s over which a speed error integrates into an error of the resting position


class _OnMeasuredStates(Cost):
    """The scenario's stage cost for the planning model, whose hidden states it ignores."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def stage(self, x: Any, u: Any) -> Any:
        return self._scenario.task.cost.h(x[: self._scenario.system.nx], u)


def planning_scenario(scenario: Scenario, model: PlanningModel, identified: IdentifiedModel) -> Scenario:
    """`scenario` with the planning `model`, whose hidden states come last, and the identified delay and noise."""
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
    """A run of `scenario` in the states of `system`. Set-points are the commands, and other hidden states are zero."""
    states = np.pad(run.states, ((0, 0), (0, system.nx - scenario.system.nx)))
    set_points = [system.states.index(system.model.set_points[name]) for name in system.inputs]
    states[:, set_points] = np.vstack([scenario.system.holding(scenario.start), run.inputs])
    return Trajectory(states, run.inputs)
