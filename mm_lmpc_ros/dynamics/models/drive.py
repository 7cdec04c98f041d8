"""One actuator of a robot: a state that follows its set-point with a gain and a first-order lag."""

from typing import Any

import casadi as ca

from mm_lmpc_ros.dynamics.names import Named


class Drive:
    """s⁺ = s + r (gain · command - s), where r = 1 - exp(-dt / lag)."""

    def __init__(self, state: str, dt: float) -> None:
        self._dt, self.state = dt, state
        self.command, self.gain, self.lag = f"{state}_command", f"{state}_gain", f"{state}_lag"
        self.promptness = f"{state}_promptness"

    def _response(self, p: Named) -> Any:
        return 1 - ca.exp(-self._dt / ca.fmax(p[self.lag], 1e-9))

    def after(self, x: Named, u: Named, p: Named) -> Any:
        """The state at the end of the step."""
        return x[self.state] + self._response(p) * (p[self.gain] * u[self.command] - x[self.state])

    def command_for(self, after: Any, x: Named, p: Named) -> Any:
        """The inverse of `after`."""
        return (x[self.state] + (after - x[self.state]) / self._response(p)) / p[self.gain]

    def mean_of_ramp(self, x: Named, u: Named, p: Named) -> Any:
        """The state's mean over the step, for an actuator with a limit on its rate.

        Its promptness is 1/2 if it takes the whole step for a change, and 1 if it makes it at once.
        """
        return x[self.state] + p[self.promptness] * (self.after(x, u, p) - x[self.state])

    def mean_of_decay(self, x: Named, u: Named, p: Named) -> Any:
        """Likewise for one without: the integral of the lag's exponential."""
        target = p[self.gain] * u[self.command]
        return target + (x[self.state] - target) * self._response(p) * p[self.lag] / self._dt
