"""The model's input bounds, state bounds and constraints."""

import numpy as np

from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.mpc.hull.affine import Affine, stacked
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.quadratic_program import Solution
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables

_TURN = 0.2  # rad by which an input that is an angle may leave the guess; a sine is linear no farther
_EXCESS = 1e3  # s, for exceeding a limit by its own size: far more than that could gain


class Limits(Term):
    """u within its range;  g(x, u, p) ≤ e  and  x within e of its range;  at the cost _EXCESS · e².

    The slack e lets a state that is already outside its limits come back.
    """

    own = Variables(1, weight=_EXCESS)

    def __init__(self, prediction: Prediction) -> None:
        system, knots = prediction.system, prediction.grid.knots
        model, inputs = system.model, prediction.inputs.value[knots]
        low, high = np.empty((2, *inputs.shape))
        ranges = model.input_ranges(by_name(model.parameters, prediction.parameters[knots]))
        for index, name in enumerate(system.inputs):
            low[:, index], high[:, index] = ranges[name]
        low[:, system.bearings], high[:, system.bearings] = (
            inputs[:, system.bearings] + end for end in (-_TURN, _TURN)
        )
        self.bounds = ((low - inputs) / system.u_scale).ravel(), ((high - inputs) / system.u_scale).ravel()

        excess = [prediction.excess]
        for index, (name, ends) in enumerate(model.states.items()):
            for sign, end in zip((-1, 1), ends, strict=True):
                if abs(end) < np.inf and name not in model.set_points.values():
                    state = prediction.states[knots + 1][:, [index]]
                    excess.append(Affine(state.value - end, state.slopes).times(sign / max(abs(end), 1)))
        room = stacked(*excess).times(-1.0)
        self.at_least_zero = room.plus_own(np.ones((len(room.value), 1)))

    def excess(self, solution: Solution) -> float:
        """The slack e of the solution, as a share of the limits."""
        return float(solution.own[self][0])
