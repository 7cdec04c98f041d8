"""Where the time of the runs went: what the steps did, and which limits bound them."""

from collections import Counter
from collections.abc import Iterable, Sequence

from mm_lmpc_ros.dynamics.explanation import Limit, meaning_of
from mm_lmpc_ros.dynamics.trajectory import Rollout

LATEST = 5  # how many of the latest runs stand for the present performance
_NOTABLE = 0.005  # share of the steps
_MOST_NAMED = 4


def _shares(names: Iterable[Sequence[str]]) -> dict[str, float]:
    """Each name's share of all the steps that have a name, the largest first."""
    counts = Counter(name for of_a_run in names for name in of_a_run if name)
    return {name: count / counts.total() for name, count in counts.most_common()}


def time_rows(names: Sequence[Sequence[str]]) -> list[tuple[str, str, str, str]]:
    """Table rows from each run's activities or limits: name, share in the latest runs, share in all, and meaning."""
    latest, overall = _shares(names[-LATEST:]), _shares(names)
    return [
        (name, f"{latest.get(name, 0):.0%}", f"{overall[name]:.0%}", meaning_of(name))
        for name in latest | overall
        if max(latest.get(name, 0), overall[name]) >= _NOTABLE
    ]


def time_sentence(latest_runs: Sequence[Rollout]) -> str:
    """A sentence on the limits that bound these runs most often. Empty if the runs have no explanations."""
    shares = _shares(run.limits for run in latest_runs)
    named = [f"{name} {share:.0%}" for name, share in shares.items() if name != Limit.NONE and share >= _NOTABLE]
    which = f"{len(latest_runs)} runs" if len(latest_runs) > 1 else "run"
    return f"What limited the latest {which}, as shares of the time: {', '.join(named[:_MOST_NAMED])}." * bool(named)
