"""One drive in real time, from a standstill to the next: it goes on whether or not the controller has answered."""

from collections.abc import Callable
from math import floor

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import UNEXPLAINED, Explanation
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode


class Outing:
    """A drive's episode with the latest plan for it. All times are ROS times, s."""

    def __init__(self, episode: Episode, state: Array, dt: float) -> None:
        self.episode, self._dt = episode, dt
        self.under_way = False  # until the controller has first answered, the robot stands and no time counts
        self.was_paused = False
        self._due: float | None = None  # when the present period ends
        self._plan: Array | None = None
        self._plan_step = -1
        self._planned_at = 0.0
        self._seconds = 0.0
        self.planned = UNEXPLAINED  # the explanation of the latest plan
        self.explanation = UNEXPLAINED  # that of the command which is going out
        episode.measure(state)

    @property
    def purpose(self) -> Purpose:
        return self.episode.purpose

    def on_plan(self, step: int, inputs: Array, seconds: float, now: float, explanation: Explanation) -> None:
        if self._plan_step < step <= self.episode.observation.step and len(inputs) and np.isfinite(inputs).all():
            self._plan, self._plan_step, self._seconds, self._planned_at = inputs, step, seconds, now
            self.planned = explanation

    def hold(self, now: float) -> None:
        """Void the plan, since the robot is being stopped. No plan is owed until it goes on."""
        self._plan, self._planned_at = None, now

    def pause(self) -> None:
        self.was_paused, self._due, self._plan = True, None, None

    @property
    def is_resuming(self) -> bool:
        return self.was_paused and self._due is None

    def overdue(self, now: float) -> float:
        """The time for which the next plan has been owed, s."""
        return now - self._planned_at - self._dt

    @property
    def lateness(self) -> int:
        """By how many steps the latest plan is older than the latest state."""
        return self.episode.observation.step - self._plan_step

    @property
    def commands(self) -> Array | None:
        """The latest plan's inputs from the present step on, or None if there are none to send."""
        if self._plan is None or not self.under_way or self.is_resuming or self.lateness >= len(self._plan):
            return None
        return self._plan[self.lateness :]

    def tick(self, state: Array, sent: Array, now: float, after: Callable[[Episode], Episode | None]) -> None:
        """Record the control periods that have passed, at whose end `sent` was going out.

        `after` is given an episode that has arrived, and returns one that follows on the move, if there is one.
        """
        if not self.under_way:
            if self._plan is not None:
                self.under_way, self._planned_at, self._due = True, now, now + self._dt
            return
        due = now if self._due is None else self._due
        periods = max(floor((now - due) / self._dt + 1.3), 0)
        self._due = due + periods * self._dt
        # Periods that a stall or a dropout swallowed still count, so the cost is the time that the run really took.
        for between in np.linspace(self.episode.observation.state, state, periods + 1)[1:]:
            if not self.episode.is_over:
                self.episode.record(sent, self._seconds, self.explanation)
                self.episode.measure(between)
                if self.episode.is_over and not self.episode.failure:
                    self.episode = after(self.episode) or self.episode
