"""Online identification of the load: by how much a robot is weaker in this run than it has been."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import POSE
from mm_lmpc_ros.dynamics.response.response import COMPETITION
from mm_lmpc_ros.estimation.identification import MEMORY, OUTLIER
from mm_lmpc_ros.estimation.process_model import ProcessModel

WEAKENINGS = (1.0, 1.12, 1.25, 1.4, 1.6, 1.8, 2.05, 2.4, 2.85)  # factors by which its ramps may be under its limits
_EVIDENCE = 6.0  # a fall of the cost, for which another hypothesis is taken
_MODEL_ERROR = 0.04  # share of an axis by which an open-loop prediction of it is off, whatever the load


class LoadMonitor:
    """A multiple-model estimator. Each hypothesis is driven by the run's commands alone, and scored on the axes.

    The Kalman filter cannot tell this: it follows a robot that trails its commands, and takes that for a shove.
    A load stays the same through a run, so the scores are never forgotten, and a slope or a slide is outweighed.
    """

    def __init__(self, process: ProcessModel, allowed: Mapping[str, float], noise: Array) -> None:
        """`allowed` has the run's limits on the commands, and `noise` the standard deviation of each measured axis."""
        self._process, self._noise = process, noise
        names, ramps = process.names, process.response.ramps
        kinds = (0.0, 1.0) if COMPETITION in names else (0.0,)
        self._hypotheses = [(1.0, 0.0), *product(WEAKENINGS[1:], kinds)]
        # Each hypothesis is a lower bound on the parameters. The first leaves them as they are.
        self._least = np.full((len(self._hypotheses), len(names)), -np.inf)
        for least, (weakening, competition) in zip(self._least[1:], self._hypotheses[1:], strict=True):
            weaker = list(ramps.items())
            if competition:  # the turn then takes what torque is left, and has no ramp of its own to change
                least[names.index(COMPETITION)], weaker = competition, [weaker[0], weaker[-1]]
            for slowness, limit in weaker:
                least[names.index(slowness)] = weakening / allowed[limit]
        self._step = process.side_by_side(len(self._hypotheses))
        self._states, self._costs, self._chosen = np.zeros((0, 0)), np.zeros(len(self._hypotheses)), 0

    @property
    def has_begun(self) -> bool:
        return bool(self._states.size)

    @property
    def weakening(self) -> float:
        return self._hypotheses[self._chosen][0]

    @property
    def most_weakening(self) -> float:
        """The weakening that the next hypothesis has, since the load may lie between the two; 1 without a load."""
        return self.weakening * WEAKENINGS[-1] / WEAKENINGS[-2] if self._chosen else 1.0

    @property
    def least_parameters(self) -> Array:
        """The least that each parameter is under the load; -inf for most."""
        return np.array(self._least[self._chosen])

    @property
    def set_points(self) -> Array:
        """Where the actuators' ramps are, under the load."""
        return np.array(self._states[self._chosen, self._process.set_points])

    def begin_at(self, state: Array) -> None:
        """Put every hypothesis into this state: at the start, and after the robot was held back."""
        self._states = np.tile(state, (len(self._hypotheses), 1))

    def watch(self, measured: Array, pair: Array, parameters: Array) -> bool:
        """Score a period in which the `pair` of commands acted. Returns whether another hypothesis has taken over.

        `parameters` are those of the robot without a further load.
        """
        process, rows = self._process, np.maximum(parameters, self._least)
        after = self._step(self._states, np.tile(pair, (len(rows), 1)), rows)[0].reshape(self._states.shape)
        if not np.isfinite(after).all():
            return False
        self._states, axes = after, measured[POSE:]
        residuals = axes - parameters[process.readings] * after[:, POSE : process.measured]
        losses = np.log1p((residuals / np.hypot(self._noise, _MODEL_ERROR * axes) / OUTLIER) ** 2)
        self._costs += OUTLIER**2 * min(process.dt / MEMORY, 1.0) * losses.sum(axis=1)
        before, best = self._chosen, int(self._costs.argmin())
        self._chosen = best if self._costs[best] < self._costs[0] - _EVIDENCE else 0
        return self._chosen != before
