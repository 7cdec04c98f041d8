"""The default for a real robot, whose costs are random and change."""

from collections.abc import Sequence
from math import inf

from mm_lmpc_ros.experience.modes.stats import ModeStats

_LOOKING = 0.03  # share of the time that goes on looking at dropped routes again
_LONGEST = 17  # runs for which such a route goes unseen at most, whatever a look costs
_WORTH_IT = 0.97  # share of the leader's cost that it must beat when it is clear
_TURNING_BACK = 0.5  # share of a blocked route's cost that is lost by trying it


def expected_scores(modes: Sequence[ModeStats]) -> list[float]:
    """A mode is judged by its expected cost, less its uncertainty, less what has been saved up for a look at it.

    Each run saves _LOOKING of the leader's cost, for all the routes that would lead if nothing held them up.
    """
    passable = [mode for mode in modes if not mode.blocked]
    if not passable:
        return [mode.clear_cost for mode in modes]
    leader = min(passable, key=lambda mode: (not mode.runs, mode.expected_cost))
    hopes = [
        leader.expected_cost + _TURNING_BACK * abs(mode.clear_cost)
        if mode.blocked
        else max(mode.expected_cost - mode.cost_spread, min(mode.floor, mode.expected_cost))
        for mode in modes
    ]
    dropped = [mode for mode in modes if mode is not leader and mode.clear_cost < _WORTH_IT * leader.expected_cost]
    saving, scores = _LOOKING * abs(leader.expected_cost) / max(len(dropped), 1), []
    for mode, hope in zip(modes, hopes, strict=True):
        if mode not in dropped:
            scores.append(inf if mode.blocked else hope)
        elif mode.unseen_for >= _LONGEST:
            scores.append(min(*hopes, mode.clear_cost) - saving)
        else:
            scores.append(hope - saving * mode.unseen_for)
    return scores
