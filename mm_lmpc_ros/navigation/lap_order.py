"""What a vehicle does at the line, where it cannot wait for the store or the meta-controller."""

from dataclasses import replace

from mm_lmpc_ros.dynamics.trajectory import CANCELLED, PAUSED
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode
from mm_lmpc_ros.task.scenario import Scenario


class LapOrder:
    """The sequencer of laps. A lap's selection names the next lap's mode, and arrives while its own lap is driven.

    If it has not come by the end of that lap, the learning side is out of reach, and the vehicle stops.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._horizon, self._are_laps = scenario.tuning.horizon, scenario.task.line is not None
        self._unconfirmed: Episode | None = None
        self._last_steps = 0

    def hear(self, lap: Episode, selection: Selection | None) -> None:
        """Confirm `lap` if `selection` is its own. Once plans reach across the line, the next lap keeps the mode."""
        if lap is self._unconfirmed and selection and selection.iteration >= lap.selection.iteration:
            mode = lap.selection.mode if lap.selection.mode in selection.scores else selection.mode  # or it was merged
            is_late = lap.steps > self._last_steps - self._horizon
            next_mode = mode if is_late and selection.next_mode is not None else selection.next_mode
            lap.selection = replace(selection, mode=mode, next_mode=next_mode)
            self._unconfirmed = None

    def is_unconfirmed(self, lap: Episode) -> bool:
        return lap is self._unconfirmed

    def after(self, ended: Episode) -> Episode | None:
        """The lap or stop that follows `ended` without a break, if any. A stop follows every cancelled drive."""
        selection = ended.selection
        if ended.failure == CANCELLED or (ended.failure == PAUSED and self._are_laps):
            return ended.followed_by(Purpose.STOP)
        if ended.failure or not self._are_laps or ended.purpose not in (Purpose.RUN, Purpose.REJOIN):
            return None
        if ended.purpose is Purpose.REJOIN:
            return ended.followed_by(Purpose.RUN)
        if ended is self._unconfirmed or selection.next_mode is None:
            return ended.followed_by(Purpose.STOP)
        assumed = replace(selection, iteration=selection.iteration + 1, mode=selection.next_mode)
        self._unconfirmed, self._last_steps = ended.followed_by(Purpose.RUN, assumed), ended.steps
        return self._unconfirmed
