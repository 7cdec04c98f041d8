"""How long a stream of messages may be silent."""

from collections import deque
from statistics import median

_PERIODS = 2.5  # one message may be lost, and the next may be half a period late
_SAMPLES = 15


class Timeout:
    """An adaptive timeout: `_PERIODS` times the stream's median period, but within `least` and `most`, s."""

    def __init__(self, least: float, most: float) -> None:
        self._least, self._most = least, most
        self._periods: deque[float] = deque(maxlen=_SAMPLES)
        self.seconds = least

    def note(self, period: float) -> None:
        """Take the time between the latest two messages, s. By the median, dropouts do not lengthen the timeout."""
        self._periods.append(period)
        self.seconds = min(max(_PERIODS * median(self._periods), self._least), self._most)
