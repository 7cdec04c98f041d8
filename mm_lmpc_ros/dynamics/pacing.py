"""Speed profiles along a path, and stopping speeds. Units are m, s, m/s and m/s²."""

import numpy as np

from mm_lmpc_ros.arrays import Array


def fastest_speeds(distance: Array, limits: Array, acceleration: float, braking: float) -> Array:
    """The highest speed at each `distance` for which  v ≤ limit  and  -braking ≤ v · dv/ds ≤ acceleration  hold."""
    rising, falling = 2 * acceleration * distance, 2 * braking * distance
    from_behind = rising + np.minimum.accumulate(limits**2 - rising)
    from_ahead = np.minimum.accumulate((limits**2 + falling)[::-1])[::-1] - falling
    return np.array(np.sqrt(np.maximum(np.minimum(from_behind, from_ahead), 0.0)))


def stoppable_speed(distance: float, reaction: float, braking: float) -> float:
    """The highest speed v that stops within `distance`:  v · reaction + v² / (2 · braking) = distance."""
    return float(braking * (np.sqrt(reaction**2 + 2 * max(distance, 0.0) / braking) - reaction))
