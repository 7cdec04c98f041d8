"""One drive in real time, to the goal or back: it goes on whether or not the controller has answered."""

from math import floor

import numpy as np

from mm_lmpc_ros.learning.episode import Episode
from mm_lmpc_ros.robot.localizer import Now
from mm_lmpc_ros.task.trajectory import Array


class Leg:
    def __init__(self, episode: Episode, homing: bool, state: Array, dt: float) -> None:
        self.episode, self.homing, self._dt = episode, homing, dt
        self._due: float | None = None  # when the present period ends, in ROS time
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

    def pause(self) -> None:
        self.episode.failure, self._due = "paused", None

    def tick(self, state: Array, sent: Array, now: Now) -> None:
        """A control period or more has passed, at whose end `sent` was going out."""
        if not self.under_way:
            if self._plan is not None:
                self.under_way, self.answered_at, self._due = True, now.steady, now.ros + self._dt
            return
        due = now.ros if self._due is None else self._due
        periods = max(floor((now.ros - due) / self._dt + 1.3), 0)
        self._due = due + periods * self._dt
        # Periods that a stall or a dropout swallowed still count, so the cost is the time that the run really took.
        for between in np.linspace(self.episode.observation.state, state, periods + 1)[1:]:
            if not self.episode.is_over:
                self.episode.record(sent, self._seconds)
                self.episode.measure(between)
