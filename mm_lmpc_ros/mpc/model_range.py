"""The binding limit of a model that is no robot, or that the paper's controller drives."""

import numpy as np

from mm_lmpc_ros.dynamics.explanation import Limit
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory

_NEAR = 0.02  # share of a limit within which it counts as binding


def binding_model_range(system: System, plan: Trajectory) -> Limit:
    """`MODEL_RANGE` if the plan's first step is at a bound or a constraint of the model, and otherwise `NONE`."""
    values = np.r_[plan.inputs[0], plan.states[1]]
    ends = np.array([np.r_[system.u_low, system.x_low], np.r_[system.u_high, system.x_high]])
    is_at_an_end = np.isclose(values, ends, rtol=_NEAR, atol=1e-6).any()
    is_constrained = system.ng and system.excess(plan.states[0], plan.inputs[0], least=-1.0) > -_NEAR
    return Limit.MODEL_RANGE if is_at_an_end or is_constrained else Limit.NONE
