"""A few of a run's scans, as text that goes with it to the store."""

import base64
import json

import numpy as np

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.perception.scan import Scan

_INTERVAL = 0.3  # s between two logged scans, at first
_MOST = 600  # scans, beyond which every other one is dropped
_NOTHING, _UNKNOWN = 65534, 65535  # ranges are kept as so many parts of the reach


class ScanLog:
    """A thinned, quantised record of a run's scans, with a bounded number of them."""

    def __init__(self) -> None:
        self._rows: list[list[float | str]] = []
        self._interval, self._due = _INTERVAL, -np.inf

    def add(self, scan: Scan) -> None:
        if scan.stamp < self._due:
            return
        parts = np.nan_to_num(np.minimum(scan.ranges / scan.reach * (_NOTHING - 1), _NOTHING), nan=_UNKNOWN)
        ranges = base64.b64encode(parts.round().astype("<u2").tobytes()).decode()
        self._rows.append(
            [scan.origin.real, scan.origin.imag, scan.first, scan.increment, scan.reach, scan.stamp, ranges]
        )
        if len(self._rows) > _MOST:
            self._rows, self._interval = self._rows[::2], 2 * self._interval
        self._due = scan.stamp + 0.99 * self._interval

    @property
    def text(self) -> str:
        """The log as JSON; empty if there has been no scan."""
        return json.dumps(self._rows) if self._rows else ""


def read_scans(text: str) -> list[Scan]:
    """The scans in a `ScanLog.text`. Raises InputError if they are malformed or implausible."""
    scans = []
    try:
        for x, y, first, increment, reach, stamp, ranges in json.loads(text or "[]"):
            parts = np.frombuffer(base64.b64decode(ranges), dtype="<u2")
            lengths = np.select(
                [parts == _NOTHING, parts == _UNKNOWN], [np.inf, np.nan], parts / (_NOTHING - 1) * reach
            )
            scans.append(Scan(complex(x, y), float(first), float(increment), lengths, float(reach), float(stamp)))
    except (ValueError, TypeError) as error:
        raise InputError(f"its scans cannot be read ({error})") from None
    if not all(scan.is_sound for scan in scans):
        raise InputError("its scans hold numbers that no laser gives")
    return scans
