"""Supervision of ROS time against a steady clock."""

from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.timeout import Timeout

_LEAP = 1.0  # s between two checks, above which time counts as broken


class ClockWatch:
    """A detector of jumps and pauses in ROS time, and of freezes of the node itself."""

    def __init__(self, patience: Timeout) -> None:
        """A simulator's clock comes in steps. It counts as paused once it has stood for longer than `patience`."""
        self._patience = patience
        self._seen: Now | None = None
        self._moved_at = 0.0

    def look(self, now: Now) -> str:
        """A description of the jump or freeze since the last call, or an empty string."""
        seen, self._seen = self._seen, now
        if seen is None or now.ros != seen.ros:
            if seen:
                self._patience.note(now.steady - self._moved_at)
            self._moved_at = now.steady
        if seen is None:
            return ""
        if now.steady - seen.steady > _LEAP:
            return f"the robot interface was frozen for {now.steady - seen.steady:.1f} s"
        if now.ros < seen.ros - 1e-3:
            return "the clock jumped back"
        return "the clock jumped forward" if now.ros - seen.ros > _LEAP else ""

    def is_paused(self, now: Now) -> bool:
        stands = self._seen is not None and now.ros == self._seen.ros
        return stands and now.steady - self._moved_at > self._patience.seconds
