"""What a selection policy knows of a mode."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from math import inf
from statistics import median

from mm_lmpc_ros.experience.modes.entry import Entry

_PROGRESS = 1e-3  # the least relative gain that counts as an improvement
_NOISY_PROGRESS = 5e-3
_FORECAST = ("expected_cost", "cost_spread", "clear_cost", "unseen_for", "blocked")
_MOST_FOR_A_DETOUR = 3  # strikes; with more, a route would sit out for long after it has cleared
_WINDOW = 3  # runs whose median stands for a noisy mode


@dataclass(frozen=True)
class ModeStats:
    """The statistics of one mode; `floor` is its cost lower bound. msg/ModeStats.msg describes the fields."""

    mode: int
    rollouts: int
    runs: int
    best_cost: float
    typical_cost: float
    seed_cost: float
    floor: float
    last_gain: float = 0.0
    stalls: int = 0
    misses: int = 0
    strikes: int = 0
    step_limit: int = 0
    last_selected: int = 0
    leg: int | None = None
    expected_cost: float = inf
    cost_spread: float = 0.0
    clear_cost: float = inf
    unseen_for: int = 0
    blocked: bool = False

    @property
    def has_forecast(self) -> bool:
        return self.expected_cost < inf

    @property
    def standing(self) -> tuple[bool, bool, float]:
        """A sort key whose lowest value is the mode to run when nothing more is to be tried."""
        if self.has_forecast:
            return self.blocked, not self.runs, self.expected_cost
        return False, False, self.typical_cost

    def as_stored(self) -> dict[str, float]:
        """The fields to store, without the forecast. Without a leg or a laser, they are those of store format 1."""
        stored = {name: value for name, value in asdict(self).items() if value is not None and name not in _FORECAST}
        return stored | {"blocked": True} if self.blocked else stored


def summarise(
    mode: int, entries: Sequence[Entry], floor: float, noisy: bool, may_be_blocked: bool = False
) -> tuple[ModeStats, int]:
    """A mode's statistics and its count of runs without gain, from the entries in it or run for it, oldest first."""
    members = [entry for entry in entries if entry.success and entry.mode == mode]
    costs: list[float] = []
    typical = record = members[0].cost
    gain, stalls, fruitless_runs, misses, strikes, last_selected = 0.0, 0, 0, 0, 0, 0
    for entry in entries:
        belongs = entry.success and entry.mode == mode
        if entry.selected_mode == mode:
            last_selected, misses = entry.iteration, misses + (not belongs)
            is_excused = may_be_blocked and entry.success and strikes >= _MOST_FOR_A_DETOUR
            strikes = 0 if belongs else strikes + (not is_excused)
        if belongs and not entry.is_representative:
            typical, record = typical if costs and noisy else min(typical, entry.cost), min(record, entry.cost)
            continue
        before = typical
        if belongs:
            costs.append(entry.cost)
            typical = median(costs[-_WINDOW:]) if noisy else min(typical, entry.cost)
        gain = max(before - typical, 0.0)
        improved = typical < record - (_NOISY_PROGRESS if noisy else _PROGRESS) * abs(record)
        record = typical if improved else record
        stalls, fruitless_runs = 0 if improved else stalls + 1, fruitless_runs + (not improved)
    stats = ModeStats(
        mode=mode,
        rollouts=len(members),
        runs=len(costs),
        best_cost=min(entry.cost for entry in members),
        typical_cost=typical,
        seed_cost=members[0].cost,
        floor=floor,
        last_gain=gain,
        stalls=stalls,
        misses=misses,
        strikes=strikes,
        step_limit=3 * max(members[0].steps, members[-1].steps) + 100,
        last_selected=last_selected,
        leg=members[0].leg,
    )
    return stats, fruitless_runs
