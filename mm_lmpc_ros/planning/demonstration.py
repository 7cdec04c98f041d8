"""A seed from the positions that somebody drove through."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, headings, place_text
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.errors import OffTheTask, PlaceError
from mm_lmpc_ros.planning.choices import Choices
from mm_lmpc_ros.planning.following import follow_manoeuvre, follow_route, too_long
from mm_lmpc_ros.planning.retracing import reversing_manoeuvre
from mm_lmpc_ros.task.finish_line import FinishLine
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.contact import nearest_neighbour
from mm_lmpc_ros.world.winding import signature

_SLANT = 3.0  # m along a lap for each m to the side


@dataclass(frozen=True, eq=False)
class Recording:
    """The positions, m, that a file shows the robot driving through."""

    name: str
    positions: Array
    place: Callable[[int], str]  # where a sample stands in its file

    def error(
        self, sample: int | None, cause: str, spot: Array | None = None, kind: type[PlaceError] = PlaceError
    ) -> PlaceError:
        """The error that rejects the recording, at a `sample` or a `spot` if one is to blame."""
        where = self.name if sample is None else f"{self.name}, {self.place(sample)}"
        if spot is None and sample is not None:
            spot = self.positions[sample]
        return kind(f"{where}: the recording cannot serve as a seed: {cause}", spot, self.positions)

    def nearest(self, point: Array) -> int:
        return int(np.linalg.norm(self.positions - point, axis=1).argmin())

    def twice_round(self) -> "Recording":
        count = len(self.positions)
        return Recording(self.name, np.vstack([self.positions] * 2), lambda sample: self.place(sample % count))

    def backwards(self) -> "Recording":
        last = len(self.positions) - 1
        return Recording(self.name, self.positions[::-1], lambda sample: self.place(last - sample))


def _near(scenario: Scenario, size: float) -> float:
    """The distance, m, within which a recording must come to the ends of a task of this `size`, m."""
    return float(max(0.05 * size, 3 * scenario.goal.tolerance[scenario.system.position[0]]))


def ends_reached(scenario: Scenario, positions: Array) -> int:
    """How many of the start and the goal the positions come near."""
    start, goal = scenario.path(scenario.start), scenario.goal.position
    if goal is None:
        return 0
    near = _near(scenario, float(np.linalg.norm(goal - start)))
    return sum(bool(np.linalg.norm(positions - end, axis=1).min() <= near) for end in (start, goal))


def learn_from(scenario: Scenario, recording: Recording) -> Trajectory:
    """A verified trajectory on the recording's route, at the model's cautious pace. Raises PlaceError."""
    start, goal, world = scenario.path(scenario.start), scenario.goal.position, scenario.world
    if goal is None:
        raise recording.error(None, "the scenario's goal has no position")
    extent = float(np.ptp(recording.positions, axis=0).max())
    size = extent if scenario.task.line else float(np.linalg.norm(goal - start))
    if extent <= 0.05 * size:
        raise recording.error(None, "the robot never moves")
    if scenario.task.line:
        recording, first, last = _lap(recording, scenario.task.line, _near(scenario, size))
    else:
        # A centreline or a raceline is a loop, and the task may run across the place where its file begins.
        steps = np.diff(arc_length(recording.positions))
        if np.linalg.norm(recording.positions[-1] - recording.positions[0]) <= 2 * np.percentile(steps, 90) < size:
            recording = recording.twice_round()
        first, last = _stretch(recording, start, goal, _near(scenario, size))
    driven = recording.positions[first : last + 1]
    if (contact := world.first_contact(driven)) is not None:
        fine = np.linspace(driven[contact], driven[contact + 1], 100)
        touch = fine[world.first_contact(fine) or 0 :][:2]
        cause = f"it hits an obstacle at {place_text(touch[0])}: {nearest_neighbour(world, touch).name}"
        raise recording.error(first + contact, cause, touch[0])

    route = _thinned(np.vstack([start, driven, goal]), max(size / 200, 2 * scenario.tuning.margin))
    if seed := _follow(scenario, route):
        return seed
    spot, cause = _why_not_followed(scenario, route)
    raise recording.error(None if spot is None else recording.nearest(spot), cause)


def _stretch(recording: Recording, start: Array, goal: Array, near: float) -> tuple[int, int]:
    """The samples at which the recording leaves the start for good, and then first reaches the goal."""
    to_start, to_goal = (np.linalg.norm(recording.positions - point, axis=1) for point in (start, goal))
    for name, distances in (("start", to_start), ("goal", to_goal)):
        if distances.min() > near:
            cause = f"it comes no nearer to the {name} than {distances.min():.3g} m, where {near:.3g} m would do"
            hint = "; is it in the scenario's frame?" * bool(min(to_start.min(), to_goal.min()) > near)
            raise recording.error(int(distances.argmin()), cause + hint, kind=OffTheTask)
    arrivals = np.flatnonzero((to_goal <= near) & (np.arange(len(to_goal)) > np.argmax(to_start <= near)))
    if not len(arrivals):
        raise recording.error(None, "it runs from the goal to the start", kind=OffTheTask)
    return int(np.flatnonzero(to_start[: arrivals[0]] <= near)[-1]), int(arrivals[0])


def _lap(recording: Recording, line: FinishLine, near: float) -> tuple[Recording, int, int]:
    """The recording in the lap's direction, and the samples at which its first whole lap leaves and nears the start.

    It may begin anywhere if it is closed, or nearly so.
    """
    gap, steps = (
        np.linalg.norm(recording.positions[-1] - recording.positions[0]),
        np.diff(arc_length(recording.positions)),
    )
    whole = [recording, *[recording.twice_round()] * bool(gap <= max(near, 2 * steps.max()))]
    for one in [*whole, *(one.backwards() for one in whole)]:
        path, ends = one.positions, (0, len(one.positions) - 1)
        at_the_line = [end for end in ends if abs(line.beyond(path[end])) <= near and line.is_in_sight(path[end])]
        for first, last in pairwise(sorted({*line.crossings(path), *at_the_line})):
            # A raceline passes the start to one side, and is joined at a slant.
            distances = np.linalg.norm(path[first:last] - line.start, axis=1)
            joined = min(max(_SLANT * distances.min(), near), distances.max() / 3)
            away = first + np.flatnonzero(distances >= joined)
            if line.goes_round(path[first : last + 1]) and line.beyond(path[away[0]]) > line.beyond(path[away[-1]]):
                return one, int(away[0]), int(away[-1])
    cause = "it holds no whole lap, from the line through the start round something and back to it"
    is_far = np.linalg.norm(recording.positions - line.start, axis=1).min() > near
    raise recording.error(recording.nearest(line.start), cause + "; is it in the scenario's frame?" * bool(is_far))


def _follow(scenario: Scenario, route: Array) -> Trajectory | None:
    """A seed that passes every obstacle on the side that `route` does."""
    anchors = scenario.world.anchors
    for seed in filter(None, _attempts(scenario, route)):
        if (signature(scenario.route(seed.states), anchors) == signature(route, anchors)).all():
            return seed
    return None


def _attempts(scenario: Scenario, route: Array) -> Iterator[Trajectory | None]:
    """Candidate seeds along `route`. A search finds the yaw of a footprint or a sliding base, which positions lack."""
    robot = scenario.system.model.robot
    if manoeuvre := reversing_manoeuvre(scenario, route):
        yield follow_manoeuvre(scenario, manoeuvre)
    if scenario.world.footprint or (robot and robot.sideways_axis):
        yield Choices(scenario).best(route)
    elif not (manoeuvre and robot and robot.turning_radius):
        yield follow_route(scenario, route)


def _why_not_followed(scenario: Scenario, route: Array) -> tuple[Array | None, str]:
    """Where and why `route` fails: its length, the margin if it can be followed without one, or the model's limits."""
    world, margin = scenario.world, scenario.tuning.margin
    if cause := too_long(scenario, route):
        return None, cause
    if margin and not world.is_empty:
        tightest = int(world.clearance(route).argmin())
        neighbour = nearest_neighbour(world, route[tightest : tightest + 2])
        gap = neighbour.distance - world.body.half_width
        if gap < margin and _follow(scenario.with_tuning(margin=margin / 20), route):
            cause = f"it passes {neighbour.name} with {max(gap, 0):.2g} m to spare, and the margin is {margin:.2g} m"
            return route[tightest], f"{cause}; lower learning.margin if that is safe"
    if world.footprint:
        return None, "no way was found along it that the footprint fits and the model can drive"
    directions = headings(route)[0]
    turns = np.abs(np.diff(directions, prepend=directions[0]))
    sharpest = route[int(turns.argmax())]
    return sharpest, f"the model cannot follow it within its limits; its sharpest turn is at {place_text(sharpest)}"


def _thinned(path: Array, spacing: float) -> Array:
    """Points at least `spacing` apart. Standing still, and the jitter of a fast sensor, drop out."""
    kept = [path[0]]
    for point in path[1:-1]:
        if np.hypot(*(point - kept[-1])) >= spacing:
            kept.append(point)
    return np.array([*kept, path[-1]])
