"""A real robot between its drives: when it has stood long enough, and what it sets off on."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.navigation.dispatcher import MUST_STAND_AT_THE_START, Dispatcher
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.task.scenario import Scenario

NEXT_PERIOD = "the next control period"
_SETTLE = 0.5  # seconds at rest before a drive, so that nobody's hand is still on the robot
_STALLED = (
    1.0  # seconds on the start, after which a drive back ends although it aims nearer: a car cannot move sideways
)
_OLD_POSE = "its pose is an old one, so move it until a new one comes"


class Standstill:
    """The rules for leaving a standstill.

    `next_drive` or `has_stalled_at_the_start` is to be called once in each control period that it concerns.
    """

    def __init__(self, scenario: Scenario, model: RobotModel, settings: RobotSettings, dispatcher: Dispatcher) -> None:
        self._scenario, self._model, self._settings, self._dispatcher = scenario, model, settings, dispatcher
        self.waiting_for = NEXT_PERIOD
        self.to_undo: Episode | None = None  # the run to drive back from
        self.since = 0.0  # the ROS time at which it last drove
        self._settled = 0.0  # seconds for which it has stood, all of them on the start or all of them off it
        self._is_at_the_start = False

    def disturb(self, waiting_for: str = NEXT_PERIOD) -> None:
        self.waiting_for, self._settled = waiting_for, 0.0

    def _has_stood(self, state: Array, seconds: float) -> bool:
        if (is_there := self._dispatcher.is_at_the_start(state)) != self._is_at_the_start:
            self._settled, self._is_at_the_start = 0.0, is_there
        self._settled = self._settled + self._scenario.system.dt if self._dispatcher.is_standing(state) else 0.0
        return self._settled >= seconds

    def has_stalled_at_the_start(self, state: Array) -> bool:
        return self._has_stood(state, _STALLED) and self._is_at_the_start

    def was_moved(self, before: Array, state: Array) -> bool:
        """Whether the robot is farther from where it was told to stop than it can have rolled."""
        speed = abs(self._scenario.system.velocity(before))
        rolled = speed * (0.3 + speed / (2 * self._model.max_deceleration))
        return bool(np.hypot(*self._scenario.path(state - before)) > rolled + self._settings.jump_distance)

    def still_holds(self, drive: Episode, state: Array, selection: Selection | None) -> bool:
        """Whether a drive may begin that the controller has not answered yet."""
        if drive.purpose is Purpose.RUN:
            return drive.selection == selection and self._dispatcher.is_at_the_start(state, drive.selection.leg)
        is_wanted = drive.purpose is Purpose.HOMING or drive.selection == selection
        return is_wanted and not self.was_moved(drive.observation.state, state)

    def next_drive(self, state: Array, selection: Selection | None, now: float, has_old_pose: bool) -> Episode | None:
        """The episode to begin now, or None, with the reason in `waiting_for`."""
        is_settled, dispatcher = self._has_stood(state, _SETTLE), self._dispatcher
        if self.to_undo and not self._is_at_the_start and not self.was_moved(self.to_undo.observation.state, state):
            return self._drive_back(self.to_undo.selection)
        self.to_undo = None
        if self._scenario.task.is_chained and not is_settled:
            self.waiting_for = "the robot must stand still"
        elif not (drive := dispatcher.next_drive(state, selection)):
            self.waiting_for = dispatcher.waiting_for
        elif not is_settled or (has_old_pose and drive.purpose is not Purpose.RUN):
            self.waiting_for = MUST_STAND_AT_THE_START
        elif 0 <= now - self.since < dispatcher.wait:
            self.waiting_for = "the stop's wait"
        else:
            return drive
        if self.waiting_for == MUST_STAND_AT_THE_START and has_old_pose:
            self.waiting_for += f"; {_OLD_POSE}"
        return None

    def _drive_back(self, selection: Selection) -> Episode:
        scenario, settings = self._scenario, self._settings
        slower = max(1.0, self._model.max_speed / self._model.max_reverse_speed)
        back = replace(selection, step_limit=round(slower * selection.step_limit))
        home = scenario.about_the_start(settings.start_distance / 2, settings.start_angle / 2, self._dispatcher.slow)
        return Episode(scenario, back, "robot", home, Purpose.HOMING)
