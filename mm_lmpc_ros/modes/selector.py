"""The meta-controller: which mode runs next."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.modes.policies.base import Policy
from mm_lmpc_ros.modes.policies.gain import Gain
from mm_lmpc_ros.modes.policies.lcb import Lcb
from mm_lmpc_ros.modes.policies.pooled import Pooled
from mm_lmpc_ros.modes.stats import ModeStats


@dataclass(frozen=True)
class Selection:
    iteration: int
    mode: int
    step_limit: int
    scores: dict[int, float]
    finished: bool = False


def make_policy(name: str, kappa: float | None, for_robot: bool = False) -> Policy:
    policies: dict[str, Policy] = {"gain": Gain(for_robot), "lcb": Lcb(kappa), "pooled": Pooled()}
    return policies[name]


class Selector:
    """Apart from a pin, the choice follows from the statistics alone, so a resumed store goes on where it was."""

    def __init__(self, policy: Policy, iterations: int, repeat_best: bool = False) -> None:
        self._policy, self._iterations, self._repeat_best = policy, iterations, repeat_best
        self._pinned: int | None = None
        self._runs_left = inf
        self._counted = 0  # the pinned mode's latest run that has been accounted for

    def pin(self, mode: int | None, runs: int, modes: Sequence[ModeStats]) -> None:
        """Run `mode` for the next `runs` runs, or with 0 until it is freed by None. Raises InputError."""
        if mode is not None and mode not in (known := [stats.mode for stats in modes]):
            raise InputError(f"there is no mode {mode}; the modes are {', '.join(map(str, known))}")
        if runs < 0:
            raise InputError(f"runs must not be negative (got {runs})")
        self._pinned, self._runs_left = mode, runs or inf
        self._counted = max((stats.last_selected for stats in modes), default=0)

    def _pin_among(self, modes: Sequence[ModeStats]) -> ModeStats | None:
        pinned = next((mode for mode in modes if mode.mode == self._pinned), None)
        if pinned and pinned.last_selected > self._counted:
            self._counted, self._runs_left = pinned.last_selected, self._runs_left - 1
        return pinned if self._runs_left > 0 else None

    def select(self, completed: int, modes: Sequence[ModeStats]) -> Selection:
        iteration = completed + 1
        # After two misses in a row a mode sits out, twice as long with each further one.
        rested = [
            mode for mode in modes if mode.strikes < 2 or iteration - mode.last_selected > 2 ** min(mode.strikes, 30)
        ]
        rested = rested or list(modes)
        scores = dict.fromkeys((mode.mode for mode in modes), inf)
        scores.update(zip((mode.mode for mode in rested), self._policy.scores(rested), strict=True))
        learning = iteration <= self._iterations
        chosen = min(rested, key=lambda mode: (scores[mode.mode] if learning else 0, mode.typical_cost, mode.mode))
        chosen = self._pin_among(modes) or chosen
        return Selection(iteration, chosen.mode, chosen.step_limit, scores, not (learning or self._repeat_best))
