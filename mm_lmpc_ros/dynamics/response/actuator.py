"""The actuator model of one input: a ramp (rate limit), then a gain and a bias, then a first-order lag."""

from typing import Any

import casadi as ca

from mm_lmpc_ros.dynamics.names import Named
from mm_lmpc_ros.dynamics.response.unknown import Unknown

_LEAST_LAG = 0.005  # s
_USUAL_LAG = 0.04  # s, where none is declared
_LEAST_LEFT = 0.1  # share of a change; from less, its size cannot be told through the noise
_BLUR = 0.01  # share of the input's range over which a kink is rounded off


class Actuator:
    """One axis, whose set-point ramps to the command in `slowness` seconds per unit: the inverse of a rate limit.

    The output s follows the target T = gain · set-point + bias by  lag · ds/dt = T - s.  The sensor reports
    reading · s, since odometry from slipping wheels is not to scale.
    """

    def __init__(self, axis: str, size: float, rate: float, lag: float) -> None:
        """`size` is the largest command, `rate` its fastest expected change per second, `lag` as declared, s."""
        self.axis, self.command, self.set_point = axis, f"{axis}_command", f"{axis}_set_point"
        self.gain, self.bias, self.lag = f"{axis}_gain", f"{axis}_bias", f"{axis}_lag"
        self.slowness, self.reading, self.promptness = f"{axis}_slowness", f"{axis}_reading", f"{axis}_promptness"
        self._blur = _BLUR * size
        self.unknowns = {
            self.gain: Unknown(1.0, 0.25, 0.06, 0.15, 3.0, drift=0.01),
            self.bias: Unknown(0.0, 0.05 * size, 0.005 * size, -0.3 * size, 0.3 * size, drift=0.002 * size),
            self.lag: Unknown(lag or _USUAL_LAG, 0.1, 0.012, _LEAST_LAG, 2.0 + lag),
            self.slowness: Unknown(0.5 / rate, 0.4 / rate, 0.1 / rate, 0.02 / rate, 30 / rate),
            self.reading: Unknown(1.0, 0.1, 0.01, 0.3, 4.0),
        }

    def slowness_of(self, before: Any, change: Any, p: Named) -> Any:
        """The slowness that holds for this `change` of the set-point."""
        return p[self.slowness]

    def _lag(self, output: Any, target: Any, p: Named) -> Any:
        return p[self.lag]

    def target(self, set_point: Any, p: Named) -> Any:
        return p[self.gain] * set_point + p[self.bias]

    def ramped(self, x: Named, u: Named, p: Named, seconds: Any) -> Any:
        """The set-point after `seconds` of this command."""
        before = x[self.set_point]
        change = u[self.command] - before
        most = seconds / self.slowness_of(before, change, p)
        return before + ca.fmin(ca.fmax(change, -most), most)

    def ramp_time(self, before: Any, after: Any, p: Named, seconds: Any) -> Any:
        """The time, s, that the set-point takes from `before` to `after`, but at most `seconds`."""
        change = after - before
        return ca.fmin(ca.hypot(change, 0.01 * self._blur) * self.slowness_of(before, change, p), seconds)

    def follow(self, output: Any, targets: tuple[Any, Any], ramp: Any, p: Named, seconds: Any) -> tuple[Any, Any]:
        """The output after `seconds`, and its mean over them. The target goes from T₀ to T₁ in the first `ramp`.

        s₁ = T₁ + (s₀ - T₀) E - (T₁ - T₀) (lag / ramp) (e^(ramp / lag) - 1) E,  where E = e^(-seconds / lag)
        """
        first, last = targets
        mean_target = last - (last - first) * ramp / (2 * seconds)
        lag = self._lag(output, mean_target, p)
        left, left_of_ramp = ca.exp(-seconds / lag), ca.exp((ramp - seconds) / lag)
        after = last + (output - first) * left - (last - first) * lag / ramp * (left_of_ramp - left)
        return after, mean_target - lag * (after - output) / seconds

    def follow_by_periods(
        self, output: Any, target: Any, p: Named, dt: float, elapsed: Any, seconds: Any
    ) -> tuple[Any, Any]:
        """Like `follow`, for a declared robot, whose `Drive` is defined only for whole periods of `dt`.

        A period takes the output from s₀ to s₁ = s₀ + r (T - s₀), with r = 1 - e^(-dt / lag), at a mean of
        s₀ + promptness · (s₁ - s₀). The share 2 · promptness - 1 of that change is made at once, and the rest evenly.
        The `seconds` begin with the period if `elapsed` is None, and else so many seconds into it.
        """
        promptness, r = p[self.promptness], 1 - ca.exp(-dt / p[self.lag])

        def left_after(time: Any) -> Any:
            """The share of s₀ - T that is left."""
            return 1 - r * (2 * promptness - 1 + (2 - 2 * promptness) * time / dt)

        if elapsed is None:
            first_error, end = output - target, seconds
        else:
            first_error, end = (output - target) / ca.fmax(left_after(elapsed), _LEAST_LEFT), dt
        return target + first_error * left_after(end), target + first_error * (1 - r * promptness)


class Motor(Actuator):
    """The forward-speed actuator. Braking has its own ramp and lag, and the bias is a dead band: none at rest."""

    braking_lag, braking_slowness = "braking_lag", "braking_slowness"

    def __init__(self, size: float, acceleration: float, deceleration: float, lag: float) -> None:
        super().__init__("v", size, acceleration, lag)
        self.unknowns |= {
            self.gain: Unknown(1.0, 0.15, 0.08, 0.3, 2.0, drift=0.005),
            self.bias: Unknown(0.0, 0.01 * size, 0.0003 * size, -0.2 * size, 0.2 * size),
            self.reading: Unknown(1.0, 0.05, 0.005, 0.5, 2.0),
            self.braking_lag: self.unknowns[self.lag],
            self.braking_slowness: Actuator("v", size, deceleration, lag).unknowns[self.slowness],
        }

    def slowness_of(self, before: Any, change: Any, p: Named) -> Any:
        return ca.if_else((before + change / 2) * change < 0, p[self.braking_slowness], p[self.slowness])

    def _lag(self, output: Any, target: Any, p: Named) -> Any:
        braking = (1 + ca.tanh((output - target) * ca.tanh(output / self._blur) / self._blur)) / 2
        return p[self.lag] + braking * (p[self.braking_lag] - p[self.lag])

    def target(self, set_point: Any, p: Named) -> Any:
        return p[self.gain] * set_point + p[self.bias] * ca.tanh(set_point / (5 * self._blur))
