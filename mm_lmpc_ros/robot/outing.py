"""One drive in real time, from a standstill to the next: it goes on whether or not the controller has answered."""

from collections import deque
from collections.abc import Callable
from math import floor

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import UNEXPLAINED, Activity, Explanation, Limit
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.mpc.controller import Decision
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode

_LATELY, _MOST_LATENESS = 2.0, 0.5  # s of plans whose lateness is expected again, and s of it that are allowed for
_ON_ITS_OWN = Explanation(Activity.STOPPING, Limit.INTERLOCK)


class Outing:
    """A drive's episode with the latest plan for it. All times are ROS times, s."""

    def __init__(self, episode: Episode, state: Array, dt: float) -> None:
        self.episode, self._dt = episode, dt
        self.under_way = False  # until the controller has first answered, the robot stands and no time counts
        self.was_paused = False
        self._due: float | None = None  # when the present period ends
        self._plan: Decision | None = None
        self._latenesses = deque([0], maxlen=max(round(_LATELY / dt), 1))  # steps by which the latest plans came late
        self._plan_step = -1
        self._planned_at = 0.0
        self._seconds = 0.0
        self.explanation = UNEXPLAINED  # that of the command which is going out
        episode.measure(state)
        episode.committed = self._committed

    @property
    def purpose(self) -> Purpose:
        return self.episode.purpose

    def on_plan(self, step: int, decision: Decision, now: float) -> None:
        if self._plan_step < step <= self.episode.observation.step:
            self._plan, self._plan_step, self._seconds, self._planned_at = decision, step, decision.seconds, now
            self._latenesses.append(self.lateness)
            self.episode.committed = self._committed

    @property
    def _committed(self) -> int:
        """The commands of a plan that are to go out before its stop: its own, and those until the next is likely."""
        return 2 + min(max(self._latenesses), round(_MOST_LATENESS / self._dt))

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
    def is_on_its_stop(self) -> bool:
        """Whether the latest plan has a verified stop that has not run out."""
        return bool(self._plan and self._plan.stop and not self._plan.stop.is_over(self.lateness))

    def command(self, system: System, is_heard: bool) -> tuple[Array, Explanation] | None:
        """The command for the present step, and its explanation, or None if there is none to send.

        It is that of the latest verified stop. A plan without one is followed only while its controller `is_heard`.
        """
        plan, lateness = self._plan, self.lateness
        if plan is None or not self.under_way or self.is_resuming:
            return None
        if plan.stop and self.is_on_its_stop:
            command = plan.stop.command(system, lateness, self.episode.observation.state)
            return command, plan.explanation if lateness < self.episode.committed else _ON_ITS_OWN
        is_followed = plan.stop is None and is_heard and lateness < len(plan.plan)
        return (plan.plan.inputs[lateness], plan.explanation) if is_followed else None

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
