"""System identification: the Bayesian update of a response's parameters from one more run."""

from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import POSE
from mm_lmpc_ros.estimation.run_log import RunLog

WINDOW = 0.8  # s over which the pose is predicted: long enough for an error of the model to stand out of the noise
MEMORY = 0.4  # s within which residuals are correlated, and so count as one
OUTLIER = 2.5  # standard deviations from which a residual is down-weighted
_LEAST_POSE_MISFIT = 0.003  # m and rad
_LEAST_AXIS_MISFIT = 0.005  # share of the largest value that the axis may have
_MOST_STEPS, _STEP_SHARES = 6, (1.0, 0.4, 0.12)
_SETTLED = 1.0  # a step that lowers the cost by less is the last
_RAMP_SHARES = np.array([0.9, 0.74, 0.6, 0.48, 0.37, 0.27])  # of the steepest change of a command, tried as its ramp
STRONG_EVIDENCE = 20.0  # a fall of the score; odds of e¹⁰
_MOST_PERIODS, _PART = 640, 128  # of a longer run, the parts in which the commands change most are fitted


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A normal distribution of the parameters."""

    mean: Array
    covariance: Array

    def mean_given(self, indices: list[int], values: Array) -> Array:
        """The most probable parameters, if some of them have these values."""
        rows = self.covariance[indices]
        return np.array(self.mean + np.linalg.solve(rows[:, indices], values - self.mean[indices]) @ rows)


def window_of(record: RunLog) -> int:
    """The prediction window, in periods."""
    return max(round(WINDOW / record.process.dt), 2)


def misfit_sizes(record: RunLog, misfits: Array) -> Array:
    """A robust standard deviation for each column of residuals, which a few shoves do not raise."""
    robot = record.process.response.robot
    least = [_LEAST_POSE_MISFIT] * POSE + [_LEAST_AXIS_MISFIT * robot.states[axis][1] for axis in robot.drives]
    clipped = np.minimum(np.abs(misfits), np.quantile(np.abs(misfits), 0.95, axis=0))
    return np.maximum(np.sqrt(np.mean(clipped**2, axis=0)), least)


def weight_of(record: RunLog) -> float:
    """The weight of one residual, which makes those within the correlation time count as one."""
    return min(record.process.dt / MEMORY, 1.0) ** 0.5


def identify(record: RunLog, same: Gaussian, changed: Gaussian, counts: Array, most: Array) -> Gaussian:
    """The posterior, by robust least squares on the multi-step residuals of the states that `counts` marks.

    There are two priors: that the robot is about the `same` as before, and a wide one for a robot that has `changed`.
    The second wins only on strong evidence. `most` has the upper bounds that the proven limits imply.
    """
    steady, sudden = (_Fit(record, prior, counts, most) for prior in (same, changed))
    if not steady.is_possible():
        return same
    belief, other = steady.solve(steady.start), sudden.solve(sudden.with_ramps_reached())
    return other if sudden.score(other.mean) + STRONG_EVIDENCE < steady.score(belief.mean) else belief


class _Fit:
    """minimise  |θ - prior mean|² / prior covariance  +  Σ c² log(1 + (misfit / size / c)²) · dt / MEMORY"""

    def __init__(self, record: RunLog, prior: Gaussian, counts: Array, most: Array) -> None:
        self._record, self._prior, self._window = record, prior, window_of(record)
        self._bounds = np.array([one.low for one in record.process.response.unknowns.values()]), most.copy()
        self.start = np.clip(prior.mean, *self._bounds)
        self._parts, marks = zip(*_telling_parts(record, self.start, counts), strict=True)
        self._kept = np.concatenate(marks)
        self._whitening = np.linalg.inv(np.linalg.cholesky(prior.covariance))

    def is_possible(self) -> bool:
        return bool(self._kept.sum() >= self._window and np.isfinite(self._misfits(self.start)).all())

    def score(self, parameters: Array) -> float:
        """-2 log of the joint probability of run and parameters, with the residuals' variances estimated anew."""
        misfits, offsets = self._misfits(parameters), self._whitening @ (parameters - self._prior.mean)
        samples = len(misfits) * weight_of(self._record) ** 2
        score = 2 * samples * np.log(misfit_sizes(self._record, misfits)).sum() + offsets @ offsets
        return float(np.nan_to_num(score, nan=np.inf))

    def with_ramps_reached(self) -> Array:
        """An initial guess, by a search over each ramp. An unreached ramp has hardly a gradient, so a lag would win.

        A ramp that is slower than the robot has proven is accepted, and its bound lifted, only on strong evidence.
        Otherwise a noisy robot would be held to it, and never show that it can do more.
        """
        process, start, high = self._record.process, self.start, self._bounds[1]
        rates, actuators = np.diff(self._record.sent, axis=0) / process.dt, process.response.actuators.values()
        ramps = {one.slowness: np.abs(rates[:, index]).max() for index, one in enumerate(actuators)}
        ramps[process.response.motor.braking_slowness] = -np.min(rates[:, 0] * np.sign(self._record.sent[:-1, 0]))
        for name, steepest in ramps.items():
            index, tries = process.names.index(name), np.tile(start, (len(_RAMP_SHARES) + 1, 1))
            unknown = process.response.unknowns[name]
            tries[1:, index] = np.clip(1 / (max(steepest, 1e-9) * _RAMP_SHARES), unknown.low, unknown.high)
            doubt = STRONG_EVIDENCE / 2 * (tries[:, index] > high[index])
            start = tries[np.argmin(list(map(self.score, tries)) + doubt)]
            high[index] = unknown.high if start[index] > high[index] else high[index]
        return start

    def solve(self, parameters: Array) -> Gaussian:
        """The posterior, by bounded Gauss-Newton steps with reweighted residuals and a backtracking line search."""
        from scipy.optimize import lsq_linear  # here, since a controller has no use for its memory

        misfits, (low, high) = self._misfits(parameters), self._bounds
        for _ in range(_MOST_STEPS):
            sizes = misfit_sizes(self._record, misfits)
            weights = (weight_of(self._record) / sizes / np.sqrt(1 + (misfits / sizes / OUTLIER) ** 2)).ravel()
            slopes = np.vstack([weights[:, None] * self._slopes(parameters), self._whitening])
            residuals = np.r_[weights * misfits.ravel(), self._whitening @ (parameters - self._prior.mean)]
            basis, root = np.linalg.qr(slopes)
            step = lsq_linear(root, -basis.T @ residuals, (low - parameters, high - parameters), "bvls").x
            before = self._cost(parameters, misfits, sizes)
            for share in _STEP_SHARES:
                tried = np.clip(parameters + share * step, low, high)
                if (gained := before - self._cost(tried, found := self._misfits(tried), sizes)) > 0:
                    parameters, misfits = tried, found
                    break
            if not gained > _SETTLED:
                break
        inverse = np.linalg.inv(root)
        return Gaussian(parameters, inverse @ inverse.T)

    def _cost(self, parameters: Array, misfits: Array, sizes: Array) -> float:
        offsets, losses = self._whitening @ (parameters - self._prior.mean), np.log1p((misfits / sizes / OUTLIER) ** 2)
        return float(offsets @ offsets + (weight_of(self._record) * OUTLIER) ** 2 * losses.sum())

    def _misfits(self, parameters: Array) -> Array:
        self._predicted = [part.predicted(parameters) for part in self._parts]
        pairs = zip(self._parts, self._predicted, strict=True)
        return np.concatenate([part.misfits(states, parameters, self._window) for part, states in pairs])[self._kept]

    def _slopes(self, parameters: Array) -> Array:
        """The Jacobian of the latest `_misfits`, which must have been called with these parameters."""
        pairs = zip(self._parts, self._predicted, strict=True)
        slopes = np.concatenate([part.misfit_slopes(states, parameters, self._window) for part, states in pairs])
        return np.nan_to_num(slopes[self._kept].reshape(-1, len(parameters)), posinf=0.0, neginf=0.0)


def _telling_parts(record: RunLog, parameters: Array, counts: Array) -> list[tuple[RunLog, Array]]:
    """The most informative parts of a run, each with its slice of `counts`, so that a fit's time is bounded."""
    if len(record) <= _MOST_PERIODS:
        return [(record, counts)]
    sent, predicted = record.sent[-len(record) - 1 :], record.predicted(parameters)
    changes = np.diff(sent, axis=0) / np.maximum(np.ptp(sent, axis=0), 1e-9)
    firsts = np.arange(0, len(record), _PART)
    activity = np.add.reduceat(np.abs(changes).sum(axis=1) * counts[1:], firsts)
    activity[[0, -1]] = np.inf  # the start and the stop
    parts = []
    for first in firsts[np.argsort(-activity, kind="stable")[: _MOST_PERIODS // _PART]]:
        last = min(first + _PART, len(record))
        first = max(last - _PART, 0)
        parts.append((record.part(first, last, predicted[first]), counts[first : last + 1]))
    return parts
