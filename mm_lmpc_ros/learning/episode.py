"""One run as the vehicle records it, simulated or real."""

from uuid import uuid4

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.control.controller import Observation
from mm_lmpc_ros.dynamics.trajectory import COLLISION, Rollout, Trajectory
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.modes.selector import Selection
from mm_lmpc_ros.task.goal import Goal
from mm_lmpc_ros.task.noisy_goal import tolerance_below_noise
from mm_lmpc_ros.task.scenario import Scenario

NOT_FINITE = "the state is not finite"


class Episode:
    """`measure` and `record` take turns until `is_over`."""

    def __init__(self, scenario: Scenario, selection: Selection, source: str, goal: Goal | None = None) -> None:
        self._scenario, self.selection, self.source = scenario, selection, source
        self._goal = goal or scenario.goal
        self.uid = uuid4().hex
        self.failure = ""
        self.is_over = False
        self.position_spread = 0.0  # as in an Observation
        self._memory = Delay(scenario).memory
        self._states: list[Array] = []
        self._true_states: list[Array] = []
        # A robot that starts in motion is taken to have been sent what keeps it so.
        self._sent: list[Array] = [scenario.system.holding(scenario.start)] * self._memory
        self._seconds: list[float] = []

    def measure(self, state: Array, true_state: Array | None = None) -> None:
        """Where the truth is known it decides on collisions, and the goal counts only if it is truly reached."""
        scenario = self._scenario
        truth = state if true_state is None else true_state
        if not np.isfinite([state, truth]).all():
            self.fail(NOT_FINITE)
            return
        self._states.append(state)
        self._true_states.append(truth)
        if (
            len(self._states) > 1
            and scenario.world.first_contact(scenario.path(np.array(self._true_states[-2:]))) is not None
        ):
            self.fail(COLLISION)
        elif self._goal.contains(state) and self._goal.contains(truth):
            self.is_over = True
        elif len(self._seconds) >= self.selection.step_limit:
            hint = tolerance_below_noise(scenario.system, self._goal, scenario.noise)
            self.fail(f"the goal was not reached in {self.selection.step_limit} steps" + f": {hint}" * bool(hint))

    @property
    def observation(self) -> Observation:
        return Observation(len(self._states) - 1, self._states[-1], self.recent_inputs, None, self.position_spread)

    @property
    def true_state(self) -> Array:
        """The latest, where the truth is known, and otherwise the latest measured one."""
        return self._true_states[-1]

    @property
    def recent_inputs(self) -> Array:
        return np.array(self._sent[-self._memory :])

    def record(self, command: Array, seconds: float) -> None:
        self._sent.append(command)
        self._seconds.append(seconds)

    def fail(self, reason: str) -> None:
        self.failure, self.is_over = self.failure or reason, True

    def rollout(self) -> Rollout:
        steps = len(self._states) - 1
        inputs = np.array(self._sent[self._memory : self._memory + steps]).reshape(steps, self._scenario.system.nu)
        trajectory, truth = Trajectory(np.array(self._states), inputs), np.array(self._true_states)
        has_plant = self.source == "simulation" and self._scenario.spec.simulation.plant is not None
        return Rollout(
            trajectory,
            self._scenario.objective.total(Trajectory(truth, inputs)),
            self.source,
            iteration=self.selection.iteration,
            selected_mode=self.selection.mode,
            failure=self.failure,
            true_states=truth if has_plant or not np.array_equal(truth, trajectory.states) else None,
            step_seconds=tuple(self._seconds[:steps]),
            scores=self.selection.scores,
            uid=self.uid,
        )
