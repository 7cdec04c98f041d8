"""One actuator of a robot's declared model: a state that follows its command with a first-order lag."""

from math import exp
from typing import Any

from mm_lmpc_ros.dynamics.names import Named


class Drive:
    """A discrete first-order lag:  s⁺ = s + r (command - s),  where r = 1 - exp(-dt / lag)."""

    def __init__(self, state: str, dt: float, lag: float) -> None:
        self._dt, self._lag, self.state, self.command = dt, lag, state, f"{state}_command"
        self._response = 1 - exp(-dt / max(lag, 1e-9))

    def after(self, x: Named, u: Named) -> Any:
        """The state at the end of the step."""
        return x[self.state] + self._response * (u[self.command] - x[self.state])

    def command_for(self, after: Any, x: Named) -> Any:
        """The command that takes the state to `after` in one step."""
        return x[self.state] + (after - x[self.state]) / self._response

    def mean_of_ramp(self, x: Named, u: Named) -> Any:
        """The state's mean over the step, for an actuator with a limit on its rate, which takes the whole step."""
        return x[self.state] + 0.5 * (self.after(x, u) - x[self.state])

    def mean_of_decay(self, x: Named, u: Named) -> Any:
        """The state's mean over the step, for an actuator without a rate limit: the integral of the exponential."""
        target = u[self.command]
        return target + (x[self.state] - target) * self._response * self._lag / self._dt
