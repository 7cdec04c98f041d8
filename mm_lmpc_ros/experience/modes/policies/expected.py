"""The default policy for a real robot, whose costs are random and change."""

from collections.abc import Sequence
from math import inf

from mm_lmpc_ros.experience.modes.stats import ModeStats

_LOOKING = 0.03  # share of the time that is spent on trying dropped routes again
_LONGEST = 17  # runs for which a dropped route goes untried at most, whatever trying it costs
_WORTH_IT = 0.97  # share of the leader's cost that a route without delays must beat, to be tried again
_TURNING_BACK = 0.5  # share of a blocked route's cost that is lost by trying it


def expected_scores(modes: Sequence[ModeStats]) -> list[float]:
    """Each mode's score: its expected cost, less its uncertainty, less the credit saved up for trying it again.

    Each run saves _LOOKING of the leader's cost, shared among the routes that would lead without their delays.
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
