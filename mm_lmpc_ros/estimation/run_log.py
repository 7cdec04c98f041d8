"""Open-loop prediction of a recorded run, and its residuals (misfits) against the measurements."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, running_mean
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.estimation.process_model import ProcessModel

_STEADYING = 0.15  # s to each side, over which the noise of the heading is averaged out
_JUMP, _JUMP_SPREADS = 0.01, 4.0  # m or rad, and usual misfits of a step, beyond which one is a corrected pose
_OUTLIER = 0.15  # m or rad
ALONG, ACROSS = 0, 1  # the first columns of `RunLog.misfits`; the yaw and the axes follow


@dataclass(frozen=True, eq=False)
class RunLog:
    """A run's measurements and commands. The response is simulated from the first state on, and never corrected.

    So an axis is predicted over the whole run, and the pose over a window from wherever it was measured.
    """

    process: ProcessModel
    measured: Array  # with a yaw that never jumps by a turn
    sent: Array  # the commands, with those before the first period in front
    slipperiness: Array  # of the place of each period
    first: Array  # the whole state at the beginning

    def __len__(self) -> int:
        return len(self.measured) - 1

    def part(self, first: int, last: int, state: Array) -> "RunLog":
        """The log from state `first` to state `last`, where `state` is the whole state at `first`."""
        sent = self.sent[: len(self.sent) - len(self) + last]
        return replace(
            self,
            measured=self.measured[first : last + 1],
            sent=sent,
            slipperiness=self.slipperiness[first:last],
            first=state,
        )

    @cached_property
    def places(self) -> Array:
        """The measured positions relative to the first, m, as complex numbers."""
        return as_complex(self.measured - self.measured[0])

    @property
    def sideways_speeds(self) -> Array:
        """The leftward speed at each state, m/s, beyond what the robot reports itself."""
        velocities = np.gradient(self.places, self.process.dt) * np.exp(-1j * self.measured[:, YAW])
        return np.array((velocities - self.process.velocity(self.measured)).imag)

    def _arguments(self, parameters: Array) -> tuple[Array, Array]:
        rows = np.tile(parameters, (len(self), 1))
        rows[:, self.process.slipperiness] += self.slipperiness
        return self.process.pairs(self.sent, parameters[self.process.delay])[-len(self) :], rows

    def predicted(self, parameters: Array) -> Array:
        """The whole states that the commands lead to under these parameters. The pose begins at zero."""
        return self.process.states_from(np.r_[np.zeros(POSE), self.first[POSE:]], *self._arguments(parameters))

    def misfits(self, predicted: Array, parameters: Array, window: int) -> Array:
        """The residuals, measured less predicted, a row for each state: the pose's change, m and rad, and the axes.

        The change is over the last `window` periods. Each predicted step is laid in the measured heading, so an error
        of the yaw counts only once.
        """
        yaw_offsets = self.measured[:, YAW] - predicted[:, YAW]
        steps = np.diff(as_complex(predicted)) * np.exp(1j * _means(yaw_offsets))
        way = _change(self.places - np.cumsum(np.r_[0, steps]), window) * self._to_the_robot(window)
        axes = self.measured[:, POSE:] - parameters[self.process.readings] * predicted[:, POSE : self.process.measured]
        return np.column_stack([way.real, way.imag, _change(yaw_offsets, window), axes])

    def misfit_slopes(self, predicted: Array, parameters: Array, window: int) -> Array:
        """The Jacobian of `misfits` with respect to the parameters."""
        process, slopes = self.process, self.process.slopes_along(predicted, *self._arguments(parameters))
        turned = np.exp(1j * _means(self.measured[:, YAW] - predicted[:, YAW]))[:, None]
        steps = np.diff(as_complex(slopes), axis=0) - 1j * np.diff(as_complex(predicted))[:, None] * _means(
            slopes[:, YAW]
        )
        ways = np.cumsum(np.pad(turned * steps, ((1, 0), (0, 0))), axis=0)
        way = _change(ways, window) * self._to_the_robot(window)[:, None]
        axes = parameters[process.readings, None] * slopes[:, POSE : process.measured]
        axes[:, range(len(process.readings)), process.readings] += predicted[:, POSE : process.measured]
        return -np.concatenate([np.stack([way.real, way.imag, _change(slopes[:, YAW], window)], axis=1), axes], axis=1)

    def lateral_errors(self, predicted: Array, window: int) -> Array:
        """For each state, how far the robot is to the side of where it was predicted `window` periods before, m."""
        span = round(_STEADYING / self.process.dt)
        offsets = running_mean(self.measured[:, YAW] - predicted[:, YAW], span)
        offsets = offsets.take(np.arange(len(offsets)) - window, mode="clip")
        way = _change(self.places, window) - _change(as_complex(predicted), window) * np.exp(1j * offsets)
        way *= self._to_the_robot(window)
        if self.process.response.robot.sideways_axis:  # then lateral means across the direction of travel
            way *= np.exp(-1j * np.angle(self.process.velocity(predicted)))
        return np.abs(running_mean(way.imag, span))

    def without_jumps(self, predicted: Array) -> "RunLog":
        """The log without the steps in which a localiser corrected the pose. No slide moves a pose at once."""
        offsets = self.measured[:, YAW] - predicted[:, YAW]
        turns = _jumps(np.diff(offsets))
        steps = np.diff(self.places)
        steps -= _jumps(steps - np.diff(as_complex(predicted)) * np.exp(1j * _means(offsets)))
        turned = np.cumsum(np.r_[0, turns])
        way, measured = np.cumsum(np.r_[0, steps * np.exp(-1j * _means(turned))]), self.measured.copy()
        measured[:, :POSE] = np.column_stack([way.real, way.imag, measured[:, YAW] - turned])
        return replace(self, measured=measured)

    def _to_the_robot(self, window: int) -> Array:
        """Complex factors that rotate a vector into the robot's frame at the middle of each window."""
        return np.exp(-1j * self.measured[:, YAW].take(np.arange(len(self) + 1) - window // 2, mode="clip"))


def without_outliers(measured: Array) -> Array:
    """The measurements, with each pose that is far from two neighbours near each other put between them."""
    before, pose, after = measured[:-2, :POSE], measured[1:-1, :POSE], measured[2:, :POSE]
    between, cleaned = (before + after) / 2, measured.copy()
    is_outlier = np.linalg.norm(pose - between, axis=1) > _OUTLIER + np.linalg.norm(after - before, axis=1)
    cleaned[1:-1, :POSE][is_outlier] = between[is_outlier]
    return cleaned


def _jumps(misfits: Array) -> Array:
    """The step residuals that stand far out of the rest and of their neighbours; 0 for the others."""
    sizes = np.pad(np.abs(misfits), 1)
    usual = np.maximum(np.median(sizes), np.maximum(sizes[:-2], sizes[2:]) / 2)
    return np.where(sizes[1:-1] > _JUMP + _JUMP_SPREADS * usual, misfits, 0.0)


def _means(values: Array) -> Array:
    """The mean of each value and the next."""
    return (values[:-1] + values[1:]) / 2


def _change(values: Array, window: int) -> Array:
    return values - values.take(np.arange(len(values)) - window, axis=0, mode="clip")
