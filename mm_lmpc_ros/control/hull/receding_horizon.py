"""What controllers of a disturbed plant share: a warm start, and what to do when a solve fails."""

from abc import ABC, abstractmethod
from math import ceil

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.control.controller import Observation
from mm_lmpc_ros.control.hull.local_problem import LocalProblem, Solution
from mm_lmpc_ros.control.hull.margins import Margins
from mm_lmpc_ros.dynamics.models.wheeled import Wheeled
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.estimator import Estimator
from mm_lmpc_ros.task.scenario import Scenario

_GRAZE = 0.005  # m; about what the outlines and the allowance for a stride add to an obstacle


def state_weights(scenario: Scenario, run: Trajectory) -> Array:
    """For each state, one over the difference that matters about as much as one step of time."""
    model = scenario.system.model
    if isinstance(model, Wheeled):
        stride = model.max_speed * model.dt
        return 1 / np.array([stride, stride, 0.1, 0.15 * model.max_speed, 2 * scenario.system.u_scale[1]])
    changes = np.abs(scenario.system.difference(run.states[1:], run.states[:-1])).max(axis=0)
    changes[scenario.system.position] = changes[scenario.system.position].max(initial=0.0)
    return 1 / np.maximum(changes, 0.05 * changes.max())


class RecedingHorizon(ABC):
    def __init__(self, scenario: Scenario, problem: LocalProblem, run: Trajectory, guide: Trajectory) -> None:
        self._margins = Margins(scenario, guide)
        self._scenario, self._problem, self._system = scenario, problem, scenario.system
        self._weights = state_weights(scenario, run)
        self._step_cost = abs(scenario.objective.total(run)) / len(run) or 1.0
        self._estimator = Estimator(scenario, run)
        self._inputs = run.inputs[np.minimum(np.arange(problem.steps), len(run) - 1)]
        self._step = 0
        self._age = problem.steps  # steps since the last good plan

    @abstractmethod
    def _solve(self, states: Array) -> Solution | None:
        """Solve the problem, which has just been linearised about `states`."""

    @abstractmethod
    def _advance(self, state: Array, steps: int) -> None:
        """Note that `steps` steps have passed since the last plan."""

    def plan(self, observation: Observation) -> Trajectory:
        system, sent = self._system, observation.recent_inputs
        passed, self._step = observation.step - self._step, observation.step
        state = self._estimator.update(observation.state, sent, passed)
        gains = self._estimator.gains
        self._advance(state, passed)
        self._inputs = self._inputs[np.minimum(np.arange(len(self._inputs)) + passed, len(self._inputs) - 1)]
        self._age += passed

        inputs = self._inputs
        for _ in range(1 if self._age <= 1 else 2):
            solution = self._solve(
                self._problem.linearise(state, inputs, gains * sent[-1], self._step_cost, self._margins)
            )
            if solution is None:
                break
            inputs = solution.inputs
        if solution is not None and self._is_safe(state, solution):
            self._inputs, self._age = inputs, 0
        else:
            self._inputs = self._fallback(state)
        first = system.clip(system.model.actuate(state, self._inputs[0], 1.0))
        plan = system.simulate(state, np.vstack([first, self._inputs[1:]]))
        return Trajectory(plan.states, system.clip(plan.inputs / gains))

    def _is_safe(self, state: Array, solution: Solution) -> bool:
        """A plan may use up the margin, or stay as near as the robot already is, but go no nearer."""
        if solution.clearance >= -_GRAZE:
            return True
        here = self._scenario.path(np.array([state, state]))
        return solution.clearance >= self._scenario.world.clearance(here)[0] - _GRAZE

    def _fallback(self, state: Array) -> Array:
        """The last good plan for as long as there is room to stop on it, and then the brakes."""
        model = self._system.model
        stopping = self._problem.steps // 2
        if isinstance(model, Wheeled):
            stopping = ceil(abs(state[3]) / (model.max_acceleration * model.dt)) + 1
        inputs = self._inputs.copy()
        for index in range(len(inputs)):
            if self._age + index + stopping >= len(inputs):
                inputs[index] = self._system.clip(model.brake(state, inputs[index]))
            state = self._system.step(state, inputs[index])
        return inputs
