"""LMPC's terminal set and cost."""

import numpy as np

from mm_lmpc_ros.arrays import Array, unit_or_first
from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.grid import BEAT
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables

_MISS = BEAT / 2  # s, for ending one scale from the hull: below the time that it takes, so that runs try new ground
_TOO_FAST = 200.0  # s, for ending faster than the hull by one scale of the speed: as grave as missing the goal
_ASTRAY = 1.0  # s, for a car that ends as far beside the hull, or as askew to it, as the rest of its run can correct
_SPREAD = 1e-3  # s; makes the convex weights λ unique


class TerminalSet(Term):
    """The plan ends near Σ λ(i) point(i), with λ ≥ 0 and Σ λ = 1, and pays Σ λ(i) to_go(i) + _MISS · |miss / scale|².

    No stored state can be hit exactly under noise, so the set is soft. But ending faster than the stored states
    would need more room to stop than they had, so  |v| ≤ Σ λ(i) |v(i)| + s,  at the cost _TOO_FAST · (s / scale)².
    A horizon that is shorter than the model asks for sees less of what follows, so its scales shrink in proportion.
    A car cannot slide back onto its way near the goal, and also pays  _ASTRAY · |(miss aside, miss in yaw) / leeway|².
    """

    def __init__(
        self, prediction: Prediction, points: Array, to_go: Array, scales: Array, leeway: Array | None = None
    ) -> None:
        """`to_go` is the cost-to-go of each of the stored `points`, s."""
        system, end, count = prediction.system, prediction.states[-1], len(points)
        mix = np.arange(count + 1) < count  # which of the own variables are λ; the last is s
        self.own = Variables(
            count + 1,
            weight=np.where(mix, _SPREAD, _TOO_FAST),
            price=np.append(to_go - to_go.min(), 0.0),
            low=0.0,
        )
        self.zero = Affine(np.array([-1.0]), np.zeros_like(end.slopes[:1]), mix[None])

        shortness = max(system.model.look_ahead / (prediction.grid.steps * system.dt), 1.0)
        weights = shortness * np.sqrt(_MISS) / scales
        offsets = np.vstack([system.difference(points, end.value), np.zeros(system.nx)])
        rows = np.diag(weights)
        if leeway is not None:
            yaw, pose = end.value[2] + offsets[:-1, 2].mean(), np.eye(system.nx)[:3]
            aside = np.cos(yaw) * pose[1] - np.sin(yaw) * pose[0]
            rows = np.vstack([rows, np.sqrt(_ASTRAY) * np.array([aside, pose[2]]) / leeway[:, None]])
        self.squares = Affine(np.zeros(len(rows)), rows @ end.slopes, -rows @ offsets.T)

        if system.model.robot:
            scale, speeds = system.speed(scales), end[system.speeds]
            speed = speeds.along(unit_or_first(speeds.value) / scale)
            stored = np.abs(system.velocity(points)) / scale
            self.at_least_zero = speed.times(-1.0).plus_own(np.append(stored, 1.0)[None])
