"""Notices a laser whose beams were not taken when `scan_driver` says they were."""

from collections import deque
from collections.abc import Callable
from itertools import product
from statistics import median

import numpy as np

from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.robot.laser_drivers import DRIVERS, Timing
from mm_lmpc_ros.robot.settings import LaserSettings
from mm_lmpc_ros.robot.sweep import Mount, Sweep

_TIMINGS = [Timing(*flags) for flags in product((False, True), repeat=2)]
_LEAST_TURN = 0.05  # rad within a sweep; in less, a wrong timing neither shows nor matters
_SAMPLES = 10  # that a verdict rests on
_MOST_RESIDUAL = 0.2  # m; a beam that differs by more has met something else, such as a person or an edge
_CLEARLY_BETTER = 0.7  # share of the declared timing's residual
_BEAMS = 100  # of a scan that are compared, about


class TimingCheck:
    """A check of the declared beam timing, on two kinds of evidence.

    A scan cannot arrive before its sweep is over, so one that arrives soon after its stamp is stamped at the end.
    And while the robot turns, two scans in a row show the same walls only if they are placed by the right timing.
    """

    def __init__(self, settings: LaserSettings, odometry_at: Callable[[float], Motion]) -> None:
        self._settings, self._odometry_at = settings, odometry_at
        self._declared = DRIVERS[settings.scan_driver].timing
        self._sweeps: deque[Sweep] = deque(maxlen=3)  # the odometry may not cover the newest yet
        self._ages: deque[float] = deque(maxlen=_SAMPLES)  # on arrival, in sweeps
        self._residuals: deque[list[float]] = deque(maxlen=2 * _SAMPLES)  # m, for each of _TIMINGS

    def take(self, sweep: Sweep, age: float, mount: Mount) -> None:
        """Take the next sweep, with its `age` since its stamp, s. There must be odometry."""
        if sweep.time_increment <= 0 or not sweep.duration:
            return
        self._ages.append(age / sweep.duration)
        self._sweeps.append(sweep)
        pair = list(self._sweeps)[:-1]
        turns = [abs(self._odometry_at(one.stamp).yaw_rate) * one.duration for one in pair]
        if len(pair) == 2 and max(turns) > _LEAST_TURN:
            self._residuals.append(
                [
                    _residual(*(one.placed(self._settings, timing, mount, self._odometry_at)[0] for one in pair))
                    for timing in _TIMINGS
                ]
            )

    @property
    def mismatch(self) -> str:
        """A description of how the scans contradict `scan_driver`, or an empty string."""
        declared = f"the scans do not fit scan_driver '{self._settings.scan_driver}'"
        if len(self._residuals) >= _SAMPLES:
            residuals = dict(zip(_TIMINGS, np.mean(self._residuals, axis=0), strict=True))
            best = min(residuals, key=residuals.__getitem__)
            if residuals[best] < _CLEARLY_BETTER * residuals[self._declared]:
                stamp, order = ("start", "end")[best.is_stamped_at_the_end], ("in", "against")[best.is_reversed]
                cause = f"in turns they agree best if stamped at the {stamp} of the sweep, and ordered {order} time"
                return f"{declared}: {cause}{_advice(lambda timing: timing == best)}"
            if best == self._declared:
                return ""
        if len(self._ages) == _SAMPLES and median(self._ages) < 0.5 and not self._declared.is_stamped_at_the_end:
            cause = (
                "they arrive before their sweep could be over, so their clock is ahead or they are stamped at its end"
            )
            return f"{declared}: {cause}{_advice(lambda timing: timing.is_stamped_at_the_end)}"
        return ""


def _residual(earlier: Scan, later: Scan) -> float:
    """The mean distance, m, of the later scan's returns from what the earlier one measured towards them."""
    points = later.returns[:: 1 + len(later.returns) // _BEAMS]
    errors = np.abs(np.abs(points - earlier.origin) - earlier.measured_towards(points))
    errors = errors[~np.isnan(errors)]
    return float(np.minimum(errors, _MOST_RESIDUAL).mean()) if len(errors) else _MOST_RESIDUAL


def _advice(fits: Callable[[Timing], bool]) -> str:
    names = [name for name, driver in DRIVERS.items() if fits(driver.timing)]
    return f", as with {', '.join(names)}" * bool(names)
