"""The identification of `DriveLimits`. They have no useful gradient, so a bank of hypotheses is tested instead."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from mm_lmpc_ros.arrays import Array, running, running_mean
from mm_lmpc_ros.dynamics.names import POSE
from mm_lmpc_ros.dynamics.response.drive_limits import DriveLimits
from mm_lmpc_ros.dynamics.response.response import DELAY, Response
from mm_lmpc_ros.estimation.envelope import FIRST_YAW_RATE
from mm_lmpc_ros.estimation.identification import MEMORY, OUTLIER, STRONG_EVIDENCE
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel

_BANDS = np.geomspace(0.02, 0.95, 28)  # shares of the first run's limit, that are tried as an input's least size
_ROUNDED_UP = np.geomspace(0.15, 2.0, 36)  # shares of the first run's speed, that small speeds may be rounded up to
_HALF_TRACKS = (0.0, 0.08, 0.12, 0.17, 0.25)  # m
_CAP_SHARES = (1.0, 0.98, 0.96)  # of the highest measured speed, which noise raises
_SPREADS = 2.0  # standard deviations of a parameter, by which it may be off
_LEAST_TIMING, _MOST_TIMING = 0.1, 0.3  # s by which a response may be early or late
_BAND_GAINS = (0.8, 1.25)  # factors on a response that a dead band is not needed to explain
_GAIN_CHANGE, _MOST_GAIN_COST = 0.03, 1.5 * STRONG_EVIDENCE  # the usual change of a gain; the cost of any larger one
_CLEAR_EVIDENCE = 3.5  # for a dead band. Within those tolerances, a drive without one gives next to none.
_STEADY_FOR, _STEADY_SPREADS = 0.4, 4.0  # s in which a steady axis stays within so many standard deviations
_EXPLAINED = 0.6  # share of the misfit that a hypothesis must explain; otherwise the cause is something else
_EXACT_SHARE = 0.3  # weight of the residuals without those tolerances; they choose among hypotheses that all fit
_REFUTING = 5.0  # weight of a state that a hypothesis explains worse, against one that it explains better
_LEAST_NOISE = 0.02  # share of an axis's first limit
_LIFTED = 1.06  # factor on a cap, from which a speed shows that it has gone
_FASTER_BEFORE = 0.9  # a cap under this share of the proven speed belongs to a place


class DriveLimitsFit:
    """The test of hypotheses against one run. It predicts each axis alone, by its ramp, gain, lag and delay."""

    def __init__(self, response: Response, known: IdentifiedModel, sent: Array, measured: Array, counts: Array) -> None:
        """The `measured` states have one row more than the commands `sent`. Only those that `counts` marks are used."""
        self._response, self._known, self._dt = response, known, response.robot.dt
        self._sent, self._counts, self._estimates = sent, counts[1:], known.estimates
        self._actuators = list(response.actuators.values())
        readings = [self._estimates[one.reading] for one in self._actuators]
        self._axes = measured[1:, POSE:] / readings
        self._first_limits = [known.crawl] * (len(readings) - 1) + [FIRST_YAW_RATE]
        self._noise = np.maximum(known.noise[POSE:], _LEAST_NOISE * np.array(self._first_limits))
        doubt = _SPREADS * np.hypot(known.spreads[DELAY], known.spreads[response.motor.lag])
        self._span = round(min(_LEAST_TIMING + doubt, _MOST_TIMING) / self._dt)

    def best(self) -> DriveLimits:
        """The known limits, with each part replaced that the run gives strong evidence against."""
        limits = self._with_cap(self._known.drive_limits)  # first, since wheels at their cap do not turn either
        for index in range(len(self._actuators) - bool(self._response.robot.steering_input)):
            limits = self._with_least(limits, index)
        return limits

    def _with_least(self, known: DriveLimits, index: int) -> DriveLimits:
        def with_size(size: float, **kind: bool) -> DriveLimits:
            least = list(known.least or [0.0] * len(self._actuators))
            least[index] = float(size)
            return replace(known, least=tuple(least) * any(least), **kind)

        limit, tried = self._first_limits[index], [known]
        if index == 0:
            tried += [with_size(share * limit, rounds_up=False) for share in (0.0, *_BANDS)]
            tried += [with_size(share * limit, rounds_up=True) for share in _ROUNDED_UP]
        elif self._actuators[index].axis == "yaw_rate" and index == len(self._actuators) - 1:
            tried += [with_size(share * limit, sticks=kind) for kind in (False, True) for share in (0.0, *_BANDS)]
        else:
            tried += [with_size(share * limit) for share in (0.0, *_BANDS)]
        outputs = self._estimates[self._actuators[index].gain] * self._responses(tried, index)
        beyond, exact = self._losses(outputs, index, _BAND_GAINS)
        worse = beyond - beyond[0]
        # A ramp or a lag that is not known yet looks like a dead band too, but only while the axis changes.
        is_steady = self._is_steady(index)
        costs = np.where(worse > 0, _REFUTING * worse, worse * is_steady).sum(axis=1)
        return _chosen(tried, costs, exact.sum(axis=1), max(_CLEAR_EVIDENCE, _EXPLAINED * beyond[0] @ is_steady))

    def _is_steady(self, index: int) -> Array:
        """A mask of the states about which an axis stays the same, as far as its noise shows."""
        span = max(round(_STEADY_FOR / 2 / self._dt), 1)
        highest, lowest = (running(extreme, self._axes[:, index], span, span) for extreme in (np.maximum, np.minimum))
        return np.array(highest - lowest < _STEADY_SPREADS * self._noise[index])

    def _with_cap(self, known: DriveLimits) -> DriveLimits:
        gains = [self._estimates[one.gain] for one in self._actuators]
        speeds, turns = (np.abs(running_mean(self._axes[:, index], self._span)) for index in (0, -1))
        is_a_base = self._actuators[-1].axis == "yaw_rate"
        uncapped = replace(known, cap=np.inf, half_track=0.0, keeps_curve=False)
        if speeds.max() > _LIFTED * gains[0] * known.cap:
            known = uncapped
        tried = [known, uncapped]
        for half_track, gain in product(_HALF_TRACKS if is_a_base else (0.0,), (gains[0], 1.0)):
            top = float((speeds / gain + half_track * turns / gains[-1]).max())
            asked = (np.abs(self._sent[:, 0]) + half_track * np.abs(self._sent[:, -1])).max()
            has_been_faster = gain * top < _FASTER_BEFORE * gains[0] * self._known.proven["v"]
            if self._known.crawl / 2 < top < _CAP_SHARES[1] * asked and not has_been_faster:
                tried += [
                    replace(known, cap=share * top, half_track=half_track, keeps_curve=keeps_curve)
                    for share, keeps_curve in product(_CAP_SHARES, (False, True)[: 1 + is_a_base])
                ]
        if all(one == known for one in tried):
            return known
        costs = np.zeros((2, len(tried)))
        for index in (0, -1) if is_a_base else (0,):
            outputs, gain = self._responses(tried, index), gains[index]
            # A gain is fitted for each hypothesis, so that a robot which is only slower is not taken to have a cap.
            fitted = (outputs * self._axes[:, index] * self._counts).sum(axis=1) + gain
            fitted /= (outputs**2 * self._counts).sum(axis=1) + 1
            costs += self._losses(fitted[:, None] * outputs, index, (1.0, 1.0)).sum(axis=2)
            spread = np.hypot(self._known.spreads[self._actuators[index].gain], _GAIN_CHANGE)
            change = np.minimum(np.abs(fitted - gain), np.abs(fitted - 1.0))
            costs[0] += np.minimum((change / spread) ** 2, _MOST_GAIN_COST) * (index == 0)
        return _chosen(tried, costs[0], costs[1], max(STRONG_EVIDENCE, _EXPLAINED * costs[0, 0]))

    def _responses(self, tried: Sequence[DriveLimits], index: int) -> Array:
        """One axis at a gain of 1, with a row for each hypothesis and a column for each state after the first."""
        actuator, estimates, dt = self._actuators[index], self._estimates, self._dt
        commands = np.array([one.effective(self._sent)[:, index] for one in tried]).T
        rise = fall = dt / estimates[actuator.slowness]
        if actuator is self._response.motor:
            fall = dt / estimates[self._response.motor.braking_slowness]
        outputs, share = np.zeros_like(commands), 1 - np.exp(-dt / estimates[actuator.lag])
        set_points = output = np.full(len(tried), self._axes[0, index])
        for row, command in zip(outputs, commands, strict=True):
            most = np.where((command - set_points) * set_points < 0, fall, rise)
            set_points = set_points + np.minimum(np.maximum(command - set_points, -most), most)
            row[:] = output = output + share * (set_points - output)
        whole, fraction = divmod(estimates[DELAY] / dt, 1)
        newer, older = (outputs.take(np.arange(len(outputs)) - int(whole) - back, 0, mode="clip") for back in (0, 1))
        return np.array((1 - fraction) * newer + fraction * older).T

    def _losses(self, outputs: Array, index: int, gains: tuple[float, float]) -> Array:
        """The Cauchy loss of each residual, as in `identification`: beyond what the tolerances explain, and as it is.

        The tolerances are those of the timing, these factors on the response, and the doubt about a pull to one side.
        """
        measured, span, doubt = self._axes[:, index], self._span, np.zeros(1)
        if self._actuators[index].axis == "yaw_rate":
            bias, speeds, spreads = self._actuators[index].bias, self._axes[:, 0], self._known.spreads
            measured = measured - self._estimates[bias] - self._estimates["pull"] * speeds
            doubt = _SPREADS * np.hypot(spreads[bias], spreads["pull"] * speeds)
        lowest, highest = (running(extreme, outputs.T, span, span).T for extreme in (np.minimum, np.maximum))
        lowest, highest = np.minimum(*np.multiply.outer(gains, lowest)), np.maximum(*np.multiply.outer(gains, highest))
        residuals = measured - np.array([np.clip(measured, lowest - doubt, highest + doubt), outputs])
        losses = np.log1p((residuals / self._noise[index] / OUTLIER) ** 2)
        return np.array(OUTLIER**2 * min(self._dt / MEMORY, 1.0) * losses * self._counts)


def _chosen(tried: Sequence[DriveLimits], costs: Array, exact_costs: Array, evidence: float) -> DriveLimits:
    """The first hypothesis, unless others cost less by this `evidence`. Of those, the exact costs help to choose."""
    is_better = costs < costs[0] - evidence
    return tried[int(np.where(is_better, costs + _EXACT_SHARE * exact_costs, np.inf).argmin())]
