"""Whether a trajectory keeps to the task's limits."""

import numpy as np

from mm_lmpc_ros.arrays import place_text
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.task.scenario import Scenario

TOLERANCE = 1e-6  # on limits, for the rounding in files and solvers


def first_fault(scenario: Scenario, trajectory: Trajectory, to_goal: bool = True) -> tuple[int, str] | None:
    """The step at which a trajectory first breaks a limit, collides or ends short of the goal, and the cause."""
    system = scenario.system
    for names, rows, low, high in (
        (system.inputs, trajectory.inputs, system.u_low, system.u_high),
        (system.states, trajectory.states, system.x_low, system.x_high),
    ):
        within = (rows >= low - TOLERANCE) & (rows <= high + TOLERANCE) & np.isfinite(rows)
        if not within.all():
            step, index = np.argwhere(~within)[0]
            limit = f"{low[index]:g} to {high[index]:g}"
            return int(step), f"{names[index]} = {rows[step, index]:g} is outside its limits, {limit}"
    for step in range(len(trajectory) if system.ng else 0):
        if not system.excess(trajectory.states[step], trajectory.inputs[step]) <= TOLERANCE:
            return step, "a constraint of the model is broken, such as its limit on acceleration"
    path = scenario.path(trajectory.states)
    if (contact := scenario.world.first_contact(scenario.poses(trajectory.states))) is not None:
        return contact, f"it hits an obstacle on the way from {place_text(path[contact])}"
    if to_goal and not scenario.goal.contains(trajectory.states[-1]):
        offsets = zip(system.states, scenario.goal.offset(trajectory.states[-1]), strict=True)
        off = ", ".join(f"{name} is off by {value:.3g}" for name, value in offsets if value)
        return len(trajectory), f"it ends outside the goal's tolerance: {off}"
    return None
