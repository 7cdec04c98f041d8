"""Validation of a run against the fitted response: noise, prediction errors, slides and proven limits."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array, running, running_mean
from mm_lmpc_ros.dynamics.names import POSE, SPEED, YAW, by_name
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, GRIP, rate_of
from mm_lmpc_ros.estimation.identification import misfit_sizes, window_of
from mm_lmpc_ros.estimation.run_log import ACROSS, ALONG, RunLog
from mm_lmpc_ros.world.world import World

_REACTION = 0.4  # s, besides the delay, until a lateral error is corrected
_TOLERATED, _TOLERATED_SHARE = 0.05, 0.025  # tolerated lateral prediction error: m, plus a share of the distance
_TOLERATED_SPEED, _TOLERATED_SPEED_SHARE = 0.05, 0.09  # tolerated speed error: m/s, plus a share of the run's top speed
_DRIFT = 0.38  # sideways over forward speed, from which a robot slides, however well that was predicted
_DRIFT_TIME, _DRIFT_SPEED = 0.2, 1.0  # s to each side over which that is measured, and m/s that count as the least
_SPRINGY = 0.1  # s by which a speed may run ahead of its prediction; a slide only ever makes it trail
_INCREDIBLE = 0.35  # mean speed error, as a share of the mean speed, from which a fit is rejected
_MADE = 1.1  # times the measured acceleration, up to which a command counts as followed; a lag rounds it off
_FLATTERY = 1.7  # factor on the lateral prediction error after a fit, up to which the error before it counts
_SMOOTHING = 0.1  # s to each side
_SUSTAINED = 0.3  # s for which a rate must be kept up to count as proven
HELD_SHARE = 0.87  # of the predicted speed, below which something holds the robot back
_CATCHING_UP = 1.5  # s for which a robot may be slower than predicted because it is still speeding up


def reaction_time(delay: float) -> float:
    """The time, s, until a lateral error is corrected, given the command `delay`, s."""
    return delay + _REACTION


def reaction_periods(delay: float, dt: float) -> int:
    return max(round(reaction_time(delay) / dt), 1)


def tolerated_lateral_error(speed: Array | float, delay: float, noise: float) -> Array:
    """The largest lateral prediction error, m, that is no slide. `speed` is in m/s, `delay` in s, `noise` in m."""
    return np.array(_TOLERATED + noise + _TOLERATED_SHARE * np.abs(speed) * reaction_time(delay))


def held_back(record: RunLog, parameters: Array, spread: bool = False) -> Array:
    """A mask of the states at which the robot is clearly slower than elsewhere for its command.

    With `spread`, the mask also covers the states before and after, at which it slows down and catches up.
    """
    dt, predicted = record.process.dt, np.abs(record.process.velocity(record.predicted(parameters)))
    span, catching_up = round(_SUSTAINED / dt), round(_CATCHING_UP / dt)
    measured, lately = (
        np.abs(running_mean(record.process.velocity(record.measured), span)),
        running(np.minimum, predicted, catching_up, span),
    )
    is_moving = lately > 0.15 * predicted.max()
    if not is_moving.any():
        return is_moving
    usual = min(np.quantile(measured[is_moving] / running_mean(predicted, span)[is_moving], 0.9), 1.0)
    noise = np.std(np.diff(record.measured[:, SPEED], 2)) / np.sqrt(6 * (2 * span + 1))
    held = is_moving & (measured + 3 * noise < HELD_SHARE * usual * lately)
    held = running(np.maximum, running(np.minimum, held, span, span), span, span)  # a moment's dip is no cap
    return running(np.maximum, held, catching_up, catching_up) if spread else held


class Evidence:
    """What one run shows of a robot, from the residuals of its fitted response."""

    def __init__(
        self,
        world: World,
        record: RunLog,
        parameters: Array,
        counts: Array,
        prior_lateral_errors: Array,
        stopped: Array,
    ) -> None:
        """`counts` marks the states in which the robot was not held back. `prior_lateral_errors` precede the fit.

        `stopped` marks the states about an outside stop, which says nothing of the robot or of the place.
        """
        self._prior_lateral_errors, self._stopped = prior_lateral_errors, stopped
        self._world, self._record, self._parameters, self.dt = world, record, parameters, record.process.dt
        self._predicted, self._counts = record.predicted(parameters), counts if counts.sum() > 3 else counts | True
        self.path, self._delay = record.measured[:, :YAW], float(parameters[record.process.delay])
        self.reaction, self._velocity = reaction_periods(self._delay, self.dt), record.process.velocity

    @property
    def is_credible(self) -> bool:
        """Whether the fit explains the run: not for a blocked, lifted or unresponsive robot, or reversed odometry."""
        if not np.isfinite(self._predicted).all():
            return False
        gains = (one.gain for one in self._record.process.response.actuators.values())
        unknowns, named = self._record.process.response.unknowns, by_name(self._record.process.names, self._parameters)
        errors = self._velocity(self._record.misfits(self._predicted, self._parameters, 1)[self._counts])
        speeds = self._velocity(self._predicted[self._counts])
        is_explained = np.abs(running_mean(errors, self.reaction)).mean() < _INCREDIBLE * np.abs(speeds).mean()
        return bool(is_explained and all(named[gain] > 1.01 * unknowns[gain].low for gain in gains))

    @cached_property
    def noise(self) -> Array:
        """Each sensor's standard deviation, from differences of successive residuals, which have twice its variance."""
        stepwise = self._record.misfits(self._predicted, self._parameters, 1)
        differences = np.diff(stepwise, axis=0)[self._counts[1:]]
        noise = misfit_sizes(self._record, differences) / np.sqrt([6] * POSE + [2] * (stepwise.shape[1] - POSE))
        noise[[ALONG, ACROSS]] = noise[[ALONG, ACROSS]].max()
        return noise

    @cached_property
    def process_noise(self) -> Array:
        """The standard deviation of the model's error in each measured state: the residual less the sensor's noise."""
        window = window_of(self._record)
        sizes = misfit_sizes(
            self._record, self._record.misfits(self._predicted, self._parameters, window)[self._counts]
        )
        is_pose = np.arange(len(sizes)) < POSE
        variances = np.maximum(sizes**2 - np.where(is_pose, 2, 1) * self.noise**2, (0.3 * sizes) ** 2)
        variances[[ALONG, ACROSS]] = variances[[ALONG, ACROSS]].max()
        return np.sqrt(variances / np.where(is_pose, window * self.dt, 1))

    @cached_property
    def lateral_errors(self) -> Array:
        """For each state, the largest lateral error, m, of any prediction that passed it.

        A fit is optimistic on its own run. So the error from before the fit counts, unless the fit removes most of it.
        """
        return self._lateral_errors_of(self._record)

    @cached_property
    def _slides(self) -> Array:
        """Lateral error or drift, as a share of the tolerated. Pose jumps are left out: less speed is no cure."""
        record = self._record.without_jumps(self._predicted)
        lateral_errors = self._lateral_errors_of(record) / tolerated_lateral_error(
            self.speeds, self._delay, self.noise[ACROSS]
        )
        sideways = np.abs(running_mean(record.sideways_speeds, round(_DRIFT_TIME / self.dt)))
        drifts = sideways / np.maximum(self.speeds, _DRIFT_SPEED) / _DRIFT
        return np.array(np.maximum(lateral_errors, running(np.maximum, drifts, 0, 2 * self.reaction)) * ~self._stopped)

    def _lateral_errors_of(self, record: RunLog) -> Array:
        fitted, earlier = (
            running(np.maximum, lateral_errors, 0, self.reaction)
            for lateral_errors in (record.lateral_errors(self._predicted, self.reaction), self._prior_lateral_errors)
        )
        errors = np.clip(np.nan_to_num(earlier), fitted, _FLATTERY * fitted)
        return np.where(self._stopped, np.median(errors[self._counts]), errors)

    @property
    def usual_lateral_error(self) -> float:
        """The 80th percentile of the lateral prediction error, m."""
        return float(np.quantile(self.lateral_errors[self._counts], 0.8))

    @cached_property
    def speeds(self) -> Array:
        """The smoothed measured speed at each state, m/s."""
        return np.abs(running_mean(self._velocity(self._record.measured), round(0.1 / self.dt)))

    @cached_property
    def surprise(self) -> Array:
        """For each state, the worst of lateral prediction error, drift and speed error, as a share of the tolerated."""
        errors = self._record.misfits(self._predicted, self._parameters, 1)[:, SPEED]
        lead = _SPRINGY * np.gradient(self._predicted[:, SPEED], self.dt)
        errors -= np.clip(errors, np.minimum(lead, 0), np.maximum(lead, 0))
        errors = running(
            np.maximum, np.abs(running_mean(errors, int(0.05 / self.dt))), self.reaction // 2, self.reaction // 2
        )
        tolerated = _TOLERATED_SPEED + _TOLERATED_SPEED_SHARE * self.speeds.max() + 3 * self.noise[SPEED]
        return np.maximum(
            self._slides,
            self._counts * errors / tolerated,
        )

    @cached_property
    def held(self) -> Array:
        """A mask of the states at which the place held the robot back."""
        held = held_back(self._record, self._parameters)
        spell = np.cumsum(~held)
        return np.array(held & ~np.isin(spell, spell[held & self._stopped]))

    @cached_property
    def clearances(self) -> Array:
        """The gap to the obstacles, m, from each measured pose to the next."""
        world, poses = self._world, self._record.measured[:, : POSE if self._world.footprint else YAW]
        return np.full(len(self.path), np.inf) if world.is_empty else world.clearance(np.vstack([poses, poses[-1:]]))

    @cached_property
    def cornering(self) -> Array:
        """The sideways acceleration that the commands asked for and the robot made, m/s²."""
        return self._made(lambda speeds, yaws: speeds * np.gradient(yaws, self.dt))

    @cached_property
    def accelerations(self) -> Array:
        """The acceleration in any direction that the commands asked for and the robot made, m/s²."""
        return np.hypot(self.cornering, self._made(lambda speeds, _: np.gradient(speeds, self.dt)))

    def _made(self, of: Callable[[Array, Array], Array]) -> Array:
        """The lesser of prediction and measurement: a slide makes the first too large, and noise the second."""
        span = int(_SMOOTHING / self.dt + 1e-9)
        both = [
            running_mean(of(self._velocity(states), states[:, YAW]), span)
            for states in (self._predicted, self._record.measured)
        ]
        return np.array(np.abs(both).min(axis=0))

    @cached_property
    def slide(self) -> float:
        """The highest lateral acceleration, m/s², at which the robot slid; 0 if it never did."""
        is_off_course = (self._slides > 1) & self._counts
        return float(running_mean(self.cornering, self.reaction // 2)[is_off_course].max(initial=0.0))

    @cached_property
    def proven(self) -> dict[str, float]:
        """The most of each limit that the robot used while it kept to its prediction."""
        span = min(max(round(_SUSTAINED / self.dt), 1), len(self._record))
        sound = (self.surprise <= 1) & self._counts
        sound_spans, lasting = sound[span:] & sound[:-span], running_mean(self.cornering, span // 2)
        found = {GRIP: self.accelerations[sound].max(initial=0.0), CORNERING: lasting[sound].max(initial=0.0)}
        states = by_name(self._record.process.states, self._predicted)
        for axis, actuator in self._record.process.response.actuators.items():
            set_points = states[actuator.set_point]
            rates = (set_points[span:] - set_points[:-span]) / (span * self.dt)
            if axis == "v":
                gain, reading = (
                    self._parameters[self._record.process.names.index(name)]
                    for name in (actuator.gain, actuator.reading)
                )
                made = (self.speeds[span:] - self.speeds[:-span]) / (span * self.dt * gain * reading)
                rates *= np.sign(set_points[span:] + set_points[:-span])
                rates = np.clip(rates, -_MADE * np.abs(made), _MADE * np.abs(made))
                found[BRAKING] = (-rates)[sound_spans].max(initial=0.0)
            else:
                rates = np.abs(rates)
            found[axis] = np.abs(set_points)[sound].max(initial=0.0)
            found[rate_of(axis)] = rates[sound_spans].max(initial=0.0)
        # The limit on v is also that on the speed in any direction, and a robot may only ever go sideways.
        found["v"] = max(found[axis] for axis in self._record.process.response.robot.speed_axes)
        return {name: float(value) for name, value in found.items()}
