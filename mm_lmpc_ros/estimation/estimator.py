"""From noisy measurements to the state at which the next command will act."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.models.wheeled import Wheeled
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.task.scenario import Scenario

_TRUST = 0.4  # share of a noisy measurement that enters the estimate
_LEARNING_RATE = 0.7  # of the motors' gain, at full speed
_PRIMER = 150  # steps
_GAINS = (0.85, 1.15)


class Estimator:
    """Filters the pose, predicts through the delay, and learns what the motors deliver of a speed command.

    The last matters more than it seems. A set-point may differ from the speed by one step's acceleration,
    a few percent of it, so motors that are 2% too strong would take away a third of the braking.
    """

    def __init__(self, scenario: Scenario, run: Trajectory) -> None:
        """It begins with the gain that the end of `run` shows: at top speed a strong motor gives nothing away."""
        system = self._system = scenario.system
        self._delay = Delay(scenario)
        self._estimate: Array | None = None
        self._trust = np.array(
            [_TRUST if name == "v" and scenario.spec.simulation.speed_noise else 1.0 for name in system.states]
        )
        self._trust[system.position + system.angles] = _TRUST
        self.gains = np.ones(system.nu)
        end, memory = run.after(max(len(run) - _PRIMER, 0)), self._delay.memory
        if not system.explains(end, 1e-9):  # as it does a seed, which no motor has driven
            for step in range(memory, len(end)):
                self.update(end.states[step], end.inputs[step - memory : step], 1)
            self._estimate = None

    def update(self, measured: Array, sent: Array, passed: int) -> Array:
        """`passed` is the number of steps since the last call."""
        estimate = measured
        if self._estimate is not None and passed == 1:
            acting = self._delay.acting(sent)
            expected = self._system.step(
                self._estimate, self._system.model.actuate(self._estimate, self.gains * acting, 1.0)
            )
            surprise = self._system.difference(estimate, expected)
            estimate = estimate - (1 - self._trust) * surprise
            if isinstance(model := self._system.model, Wheeled):
                change = _LEARNING_RATE * self._trust[3] ** 2 * surprise[3] * acting[0] / model.max_speed**2
                self.gains[0] = min(max(self.gains[0] + change, _GAINS[0]), _GAINS[1])
        self._estimate = estimate
        return self._delay.predict(estimate, self.gains * sent)
