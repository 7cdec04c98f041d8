"""The calibration of the error bound, by adaptive conformal inference (Gibbs and Candès, 2021)."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import exp

MISCOVERAGE = 0.01  # share of the steps at which the bound may break, in the long run
_RATE = 1.0  # 1/s, at which the logarithm of the factor grows while the bound is broken
_LEAST, _FIRST, _MOST = 1.2, 1.5, 6.0


@dataclass(frozen=True)
class Calibration:
    """The factor from a robot's measured prediction errors to the bound on them, and how often that bound has broken.

    log factor ← log factor + rate · dt · (is broken - MISCOVERAGE)

    Whatever the errors are like, the share of broken steps tends to MISCOVERAGE, unless the factor is at an end of
    its range. A run's record says at which steps the bound broke, so the store repeats this update exactly.
    """

    factor: float = _FIRST
    steps: int = 0
    breaks: int = 0

    def after(self, are_broken: Iterable[bool], dt: float) -> "Calibration":
        """The calibration after further steps of `dt`, s."""
        factor, steps, breaks = self.factor, self.steps, self.breaks
        for is_broken in are_broken:
            factor = min(max(factor * exp(_RATE * dt * (is_broken - MISCOVERAGE)), _LEAST), _MOST)
            steps, breaks = steps + 1, breaks + is_broken
        return Calibration(factor, steps, breaks)
