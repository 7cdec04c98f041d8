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


def make_policy(name: str, kappa: float | None) -> Policy:
    policies: dict[str, Policy] = {"gain": Gain(), "lcb": Lcb(kappa), "pooled": Pooled()}
    return policies[name]


class Selector:
    """Apart from a pin, the choice follows from the statistics alone, so a resumed store goes on where it was."""

    def __init__(self, policy: Policy, iterations: int, repeat_best: bool = False) -> None:
        self._policy, self._iterations, self._repeat_best = policy, iterations, repeat_best
        self._pin: tuple[int, float] | None = None  # the mode, and the last iteration that it holds for

    def pin(self, mode: int | None, runs: int, completed: int, modes: Sequence[ModeStats]) -> None:
        """Run `mode` for the next `runs` runs, or with 0 until it is freed by None. Raises InputError."""
        if mode is not None and mode not in (known := [stats.mode for stats in modes]):
            raise InputError(f"there is no mode {mode}; the modes are {', '.join(map(str, known))}")
        if runs < 0:
            raise InputError(f"runs must not be negative (got {runs})")
        self._pin = None if mode is None else (mode, completed + runs if runs else inf)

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
        if self._pin and iteration <= self._pin[1]:
            chosen = next((mode for mode in modes if mode.mode == self._pin[0]), chosen)
        return Selection(iteration, chosen.mode, chosen.step_limit, scores, not (learning or self._repeat_best))
