"""Commands that act some time after they are sent."""

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.task.scenario import Scenario


class Delay:
    def __init__(self, scenario: Scenario) -> None:
        self._system = scenario.system
        steps, self._fraction = divmod(round(scenario.spec.simulation.command_delay / scenario.system.dt, 6), 1)
        self._steps = int(steps)
        self.memory = self._steps + 2  # how many of the latest commands matter

    def acting(self, sent: Array) -> Array:
        """The input that acts in the step at whose beginning the last of `sent` went out."""
        return self._blend(sent, -1 - self._steps)

    def _blend(self, sent: Array, index: int) -> Array:
        return (1 - self._fraction) * sent[index] + self._fraction * sent[index - 1]

    def predict(self, state: Array, sent: Array) -> Array:
        """The state at which the command that follows `sent` will begin to act."""
        for index in range(-self._steps, 0):
            state = self._step(state, self._blend(sent, index))
        return state + self._fraction * (self._step(state, sent[-1]) - state) if self._fraction else state

    def _step(self, state: Array, command: Array) -> Array:
        return self._system.step(state, self._system.model.actuate(state, command, 1.0))
