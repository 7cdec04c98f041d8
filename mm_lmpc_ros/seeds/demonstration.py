"""A seed from the positions that somebody drove through."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.seeds.planner import follow_route
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.trajectory import Array, Trajectory
from mm_lmpc_ros.task.winding import signature


@dataclass(frozen=True, eq=False)
class Recording:
    name: str
    positions: Array
    place: Callable[[int], str]  # where a sample stands in its file

    def error(self, sample: int | None, cause: str) -> InputError:
        where = self.name if sample is None else f"{self.name}, {self.place(sample)}"
        return InputError(f"{where}: the recording cannot serve as a seed: {cause}")


def learn_from(scenario: Scenario, recording: Recording) -> Trajectory:
    """A verified trajectory on the recording's route, at the model's cautious pace. Raises InputError."""
    start, goal = scenario.path(scenario.start), scenario.goal.position
    if goal is None:
        raise recording.error(None, "the scenario's goal has no position")
    positions = recording.positions
    size = float(np.linalg.norm(goal - start))
    near = max(0.05 * size, 3 * scenario.goal.tolerance[scenario.system.position[0]])
    if np.ptp(positions, axis=0).max() < 0.05 * size:
        raise recording.error(None, "the robot never moves")
    to_start, to_goal = (np.linalg.norm(positions - point, axis=1) for point in (start, goal))
    for name, distances in (("start", to_start), ("goal", to_goal)):
        if distances.min() > near:
            cause = f"it comes no nearer to the {name} than {distances.min():.3g} m; is it in the scenario's frame?"
            raise recording.error(int(distances.argmin()), cause)
    # What comes before leaving the start for good, and after first reaching the goal, is not part of the task.
    arrivals = np.flatnonzero((to_goal <= near) & (np.arange(len(positions)) > np.argmax(to_start <= near)))
    if not len(arrivals):
        raise recording.error(None, "it runs from the goal to the start")
    last = int(arrivals[0])
    first = int(np.flatnonzero(to_start[:last] <= near)[-1])
    if (contact := scenario.world.first_contact(positions[first : last + 1])) is not None:
        x, y = positions[first + contact]
        raise recording.error(first + contact, f"it hits an obstacle on the way from ({x:.4g}, {y:.4g})")

    route = _thinned(np.vstack([start, positions[first : last + 1], goal]), max(size / 200, 2 * scenario.tuning.margin))
    seed = follow_route(scenario, route)
    anchors = scenario.world.anchors
    if seed is None or (signature(scenario.route(seed.states), anchors) != signature(route, anchors)).any():
        raise recording.error(None, "the model cannot follow it within its limits and its margin")
    return seed


def _thinned(path: Array, spacing: float) -> Array:
    """Points at least `spacing` apart. Standing still, and the jitter of a fast sensor, drop out."""
    kept = [path[0]]
    for point in path[1:-1]:
        if np.hypot(*(point - kept[-1])) >= spacing:
            kept.append(point)
    return np.array([*kept, path[-1]])
