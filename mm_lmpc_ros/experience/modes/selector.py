"""The meta-controller: which mode runs next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.modes.policies.base import Policy
from mm_lmpc_ros.experience.modes.policies.gain import Gain
from mm_lmpc_ros.experience.modes.policies.lcb import Lcb
from mm_lmpc_ros.experience.modes.policies.pooled import Pooled
from mm_lmpc_ros.experience.modes.stats import ModeStats


@dataclass(frozen=True)
class Selection:
    """The choice of mode for one iteration, with its step limit and every mode's score."""

    iteration: int
    mode: int
    step_limit: int
    scores: dict[int, float]
    finished: bool = False
    leg: int | None = None  # of a tour
    next_mode: int | None = None  # of the lap after this one; None if there is to be none
    on_request: bool = False  # learning has no last iteration

    @property
    def this_and_next(self) -> tuple[int, int]:
        """The modes that a lap's plans run through. After the last lap, the robot stops on its route."""
        return self.mode, self.mode if self.next_mode is None else self.next_mode


def make_policy(name: str, kappa: float | None, for_robot: bool = False) -> Policy:
    policies: dict[str, Policy] = {"gain": Gain(for_robot), "lcb": Lcb(kappa), "pooled": Pooled()}
    return policies[name]


class Selector:
    """The mode selector. Apart from a pin, its choice follows from the statistics alone, so a store can resume."""

    def __init__(self, policy: Policy, iterations: int, repeat_best: bool = False, legs: int = 0) -> None:
        """The last tour, of so many `legs`, tries nothing new: no run is left that could gain from it."""
        self._explores_until = iterations - legs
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

    def select(
        self, completed: int, modes: Sequence[ModeStats], leg: int | None = None, on_request: bool = False
    ) -> Selection:
        """Choose the next run's mode among those of `leg`. With `on_request`, learning has no last iteration."""
        modes = [mode for mode in modes if mode.leg == leg]
        return replace(
            self._chosen(completed + 1, modes, self._pin_among(modes), on_request), leg=leg, on_request=on_request
        )

    def _chosen(
        self, iteration: int, modes: Sequence[ModeStats], given: ModeStats | None, endless: bool = False
    ) -> Selection:
        # After two misses in a row a mode sits out, twice as long with each further one.
        rested = [
            mode for mode in modes if mode.strikes < 2 or iteration - mode.last_selected > 2 ** min(mode.strikes, 30)
        ]
        rested = rested or list(modes)
        scores = dict.fromkeys((mode.mode for mode in modes), inf)
        scores.update(zip((mode.mode for mode in rested), self._policy.scores(rested), strict=True))
        learning, explores = (endless or iteration <= last for last in (self._iterations, self._explores_until))
        chosen = min(rested, key=lambda mode: (scores[mode.mode] if explores else 0, mode.standing, mode.mode))
        chosen = given or chosen
        return Selection(iteration, chosen.mode, chosen.step_limit, scores, not (learning or self._repeat_best))


class LapSelector(Selector):
    """The selector for laps. Plans reach across the line, so each lap's mode is chosen one lap ahead."""

    _promised = (0, 0)  # an iteration, and its mode
    _under_way: int | None = None  # the mode that was promised for the present iteration

    def select(
        self, completed: int, modes: Sequence[ModeStats], leg: int | None = None, on_request: bool = False
    ) -> Selection:
        iteration, by_number, pinned = completed + 1, {mode.mode: mode for mode in modes}, self._pin_among(modes)
        if self._promised[0] != iteration + 1:
            self._under_way = self._promised[1] if self._promised[0] == iteration else None
        promised = None if self._under_way is None else by_number.get(self._under_way)
        this_lap = self._chosen(iteration, modes, pinned or promised)

        pending, leader = promised or by_number[this_lap.mode], min(modes, key=lambda mode: mode.standing)
        # What the pending lap shows of a rival is not known yet, so the rival does not get two laps in a row.
        others = [mode for mode in modes if mode is leader or mode is not pending]
        next_lap = self._chosen(iteration + 1, others, pinned if self._runs_left > (pending is pinned) else None)
        self._promised = iteration + 1, next_lap.mode
        step_limit = max(this_lap.step_limit, next_lap.step_limit)
        return replace(this_lap, step_limit=step_limit, next_mode=None if next_lap.finished else next_lap.mode)
