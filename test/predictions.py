"""Predictions to test the terms on, and their derivatives by finite differences."""

import numpy as np
from support import shipped

from benchmarks.common import load
from mm_lmpc_ros.mpc.hull.quadratic_program import solve
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.mpc.hull.terms.proximal import CRUISING, ProximalTerm
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers

ROBOTS = ["rover_disc", "racecar_chicane"]


class Guess:
    """A gently weaving plan at about half speed, with knots that are several steps apart."""

    def __init__(self, name, dt=0.037, by_response=False, **changes):
        """With `by_response` it has a robot's planning model, which has gains and a reserve."""
        content = shipped(name, **changes)
        self.scenario = load(content | {"model": content["model"] | {"dt": dt}}, terminal_set="hull")
        if by_response:
            self.scenario = Controllers(self.scenario).robot_stages(self.scenario, SafeSet((), None), []).setup.scenario
        system, self.setup = self.scenario.system, HullSetup(self.scenario)
        self.grid, seconds = self.setup.grids.at(5), dt * np.arange(self.setup.steps)[:, None]
        self.inputs = system.u_scale * (0.21 * np.sin(1.7 * seconds + [0.3, 2.1][: system.nu]) + [0.37, 0][: system.nu])
        self.state = self.scenario.start + 0.013
        for state, command in zip(system.model.set_points.values(), self.inputs[0], strict=False):
            self.set(state.removesuffix("_set_point"), command)
        self.parameters = np.tile(system.parameters, (self.setup.steps, 1))
        self.prediction = self.setup.predictor(self.state, self.inputs, self.parameters, self.grid)
        self.size = self.prediction.inputs.slopes.shape[-1]
        self.scales = self.setup.state_scales(self.setup.predictor.simulate(self.state, self.inputs, self.parameters))

    def set(self, axis, value):
        """Put a robot's axis and its set-point at this value."""
        self.state[np.isin(self.scenario.system.states, (axis, f"{axis}_set_point"))] = value

    def changed(self, changes):
        return self.setup.predictor(self.state, self.prediction.inputs.at(changes), self.parameters, self.grid)

    def slopes_of(self, function):
        """The derivative of function(prediction) by the changes."""
        steps = 1e-6 * np.eye(self.size)
        return np.stack([(function(self.changed(d)) - function(self.changed(-d))) / 2e-6 for d in steps], axis=-1)

    def assert_slopes(self, affine_of):
        """The slopes of affine_of(prediction) are the derivative of its value, and not all zero."""
        slopes = affine_of(self.prediction).slopes
        assert np.abs(slopes).max() > 1e-3
        assert np.allclose(slopes, self.slopes_of(lambda prediction: affine_of(prediction).value), rtol=1e-4, atol=1e-5)

    def settle(self, terms_of, passes=12):
        """The prediction, terms and solution once repeated solves have converged."""
        prediction = self.prediction
        for _ in range(passes):
            terms = terms_of(prediction)
            solution = solve([*terms, ProximalTerm(prediction, CRUISING)], self.size)
            inputs = prediction.inputs.at(solution.changes)
            prediction = self.setup.predictor(self.state, inputs, self.parameters, self.grid)
        return prediction, terms, solution

    def with_parameter(self, name, values):
        self.parameters[:, list(self.scenario.system.model.parameters).index(name)] = values
        self.prediction = self.changed(np.zeros(self.size))
        return self


def cost(term):
    """Of a term's squares, at the guess."""
    return float(term.squares.value @ term.squares.value)
