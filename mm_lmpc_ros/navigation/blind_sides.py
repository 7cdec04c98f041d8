"""The laser's blind sides. A robot does not move where its laser cannot look, so no reference may lead there."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.gears import BACKWARDS, gears_of
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.planning.choices import Choices
from mm_lmpc_ros.task.scenario import Scenario

_SLIDE = 0.1  # m of sideways travel, from which a run needs a view to the sides


def with_view(scenario: Scenario, scan: Scan | None, state: Array) -> Scenario:
    """The scenario with the sides that `scan` covers. Seeds are planned before a real laser's view is known."""
    if scan is None:
        return scenario
    behind, left, right = scan.looks_towards(state[2] + np.pi * np.array([1.0, 0.5, -0.5])).tolist()
    return scenario.with_tuning(sees_behind=behind, sees_aside=left and right)


def within_view(scenario: Scenario, safe_set: SafeSet) -> SafeSet:
    """The safe set without the runs that move towards a blind side, and with another guide if its own does."""
    runs, guide = tuple(run for run in safe_set.runs if _is_in_view(scenario, run)), safe_set.guide
    if _is_in_view(scenario, guide):
        return replace(safe_set, runs=runs)
    if runs:
        return replace(safe_set, runs=runs, guide=runs[0])
    choices, route = Choices(scenario), scenario.route(guide.states)
    return replace(safe_set, runs=(), guide=choices.best(route) or choices.any_way(route) or guide)


def _is_in_view(scenario: Scenario, run: Trajectory) -> bool:
    system, tuning = scenario.system, scenario.tuning
    if not tuning.sees_behind and BACKWARDS in gears_of(run.states, 0.0).order:
        return False
    slid = np.cumsum(np.imag(system.velocity(run.states))) * system.dt
    return bool(tuning.sees_aside or np.ptp(slid) < _SLIDE)
