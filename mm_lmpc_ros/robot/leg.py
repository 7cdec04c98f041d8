"""One drive in real time, to the goal or back: it goes on whether or not the controller has answered."""

import numpy as np

from mm_lmpc_ros.learning.episode import Episode
from mm_lmpc_ros.task.trajectory import Array


class Leg:
    def __init__(self, episode: Episode, homing: bool, state: Array) -> None:
        self.episode, self.homing = episode, homing
        self.under_way = False  # until the controller has first answered, the robot stands and no time counts
        self.answered_at = 0.0
        self._plan: Array | None = None
        self._plan_step = -1
        self._seconds = 0.0
        episode.measure(state)

    def on_plan(self, step: int, inputs: Array, seconds: float, steady: float) -> None:
        if self._plan_step < step <= self.episode.observation.step and len(inputs) and np.isfinite(inputs).all():
            self._plan, self._plan_step, self._seconds, self.answered_at = inputs, step, seconds, steady

    @property
    def lateness(self) -> int:
        """By how many steps the latest plan is older than the latest state."""
        return self.episode.observation.step - self._plan_step

    @property
    def command(self) -> Array | None:
        """What the latest plan says for the present step."""
        if self._plan is None or not self.under_way or self.lateness >= len(self._plan):
            return None
        return np.array(self._plan[self.lateness])

    def tick(self, state: Array, sent: Array, steady: float) -> None:
        """A control period has passed, at whose end `sent` was going out."""
        if self.under_way:
            self.episode.record(sent, self._seconds)
            self.episode.measure(state)
        elif self._plan is not None:
            self.under_way, self.answered_at = True, steady
