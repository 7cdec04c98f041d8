"""A cost that no run on a route can beat: its shortest path at full speed."""

from functools import cached_property
from itertools import chain
from math import inf

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, arc_length, wrap
from mm_lmpc_ros.dynamics.gears import BACKWARDS
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.winding import cross

Vertex = tuple[Array, float]  # a point, and the way in which the string turns round it; 0 if no peg holds it
_STRETCH = 40


class CostLowerBound:
    """A lower bound on the time of a route, from its path pulled taut like a string round pegs on the obstacles."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def _pegs(self) -> Array:
        """Points that the robot's centre cannot reach, just inside the border of where it can, from the start."""
        scenario = self._scenario
        world, ends = scenario.world.without_specks(), scenario.route(scenario.start[None])
        size = float(np.linalg.norm(ends[-1] - ends[0])) or 1.0
        # A noisy run is measured a little into the obstacles' reach, and a map's contour is not exact.
        give = 3 * scenario.robot.position_noise + (world.grid.resolution / 8 if world.grid else 0.0)
        pegs = shapely.get_coordinates(world.free_space(max(world.radius - give, 0.0), 2e-4 * size, ends).boundary)
        pegs = np.unique(pegs - ends[0], axis=0)  # far from the origin, the jitter would be rounded away
        return pegs + np.random.default_rng(0).normal(0, 1e-10 * size, pegs.shape)  # no three in a line

    def of(self, states: Array | None, gear: int = 0) -> float:
        """The bound, s, for the route of `states` (None for any) in `gear` (0 for any); -inf if the task has none."""
        scenario = self._scenario
        system, goal = scenario.system, scenario.goal
        if not scenario.task.cost.is_time or goal.position is None:
            return -inf
        if scenario.task.line:
            return -inf if states is None else self._of_a_lap(states)
        path = scenario.route(scenario.start[None])
        if states is not None and not scenario.world.is_empty:
            path = pull_taut(scenario.route(states) - path[0], self._pegs)
        loose_ends = 2 if scenario.task.tour else 1  # a leg also begins anywhere within a tolerance
        length = max(arc_length(path)[-1] - loose_ends * goal.tolerance[system.position[0]], 0.0)
        end_speed = abs(system.velocity(goal.state)) + system.speed(goal.tolerance)
        speeds = end_speed if scenario.task.tour else abs(system.velocity(scenario.start)), end_speed
        if gear and (robot := system.model.robot) and not robot.sideways_axis:
            length = max(length, self._with_turns(robot.turning_radius, gear))
            most = robot.max_reverse_speed if gear == BACKWARDS else robot.max_speed
            return round(robot.least_time(length, *speeds, most=most), 12)
        seconds = system.model.least_time(length, *speeds)
        return round(float(seconds), 12)

    def _with_turns(self, radius: float, gear: int) -> float:
        """The least length, m, of a car's path without a cusp.

        Somewhere the path runs parallel to the straight line, and turning by θ between there and an end loses at least
        radius · (θ - sin θ)  along that line.
        """
        start, goal = self._scenario.start, self._scenario.goal
        line, tolerance = complex(*(goal.state - start)[:2]), goal.tolerance[0]
        if self._scenario.task.tour or abs(line) <= tolerance:  # a leg begins with any yaw
            return 0.0
        turns = np.abs(wrap(np.array([start[2], goal.state[2]]) - np.angle(gear * line)))
        turns = np.maximum(turns - np.arcsin(tolerance / abs(line)) - [0.0, goal.tolerance[2]], 0.0)
        return float(abs(line) - tolerance + radius * (turns - np.sin(turns)).sum())

    def _of_a_lap(self, states: Array) -> float:
        """The bound for a lap, s. The free loop's length is what a second lap adds to a string tied to the start."""
        loop = self._scenario.route(states) - self._scenario.path(self._scenario.start)
        once, twice = (arc_length(pull_taut(np.vstack([loop] * laps), self._pegs))[-1] for laps in (1, 2))
        robot = self._scenario.system.model.robot
        return round(float((twice - once) / robot.top_speed), 12) if robot else -inf


def pull_taut(path: Array, pegs: Array) -> Array:
    """The shortest polyline that `path` can be pulled into without slipping over a peg."""
    pegs = pegs[np.argsort(pegs[:, 0])]
    # Short stretches first: they see few pegs, and leave few vertices for the whole.
    vertices = [(point, 0.0) for point in path]
    stretches = [_pull(vertices[begin : begin + _STRETCH + 1], pegs)[1:] for begin in range(0, len(path) - 1, _STRETCH)]
    return np.array([point for point, _ in _pull([vertices[0], *chain(*stretches)], pegs)])


def _pull(vertices: list[Vertex], pegs: Array) -> list[Vertex]:
    low, high = (end([point for point, _ in vertices], axis=0) for end in (np.min, np.max))
    pegs = pegs[slice(*np.searchsorted(pegs[:, 0], [low[0], high[0]]))]
    pegs = pegs[(pegs[:, 1] >= low[1]) & (pegs[:, 1] <= high[1])]
    across = pegs[:, 0].copy()
    done, waiting = vertices[:1], vertices[:0:-1]
    while len(waiting) > 1:
        (corner, held), before, after = waiting.pop(), done[-1][0], waiting[-1][0]
        turn = float(np.sign(cross(corner - before, after - corner)))
        if held and held != -turn:
            done.append((corner, held))
            continue
        low, high = np.searchsorted(across, [min(before[0], corner[0], after[0]), max(before[0], corner[0], after[0])])
        near = pegs[low:high]
        for first, second in ((before, corner), (corner, after), (after, before)):
            near = near[turn * cross(second - first, near - first) > 0]
        waiting += [(peg, turn) for peg in reversed(_drape(before, after, near, turn))]
        if len(done) > 1:
            waiting.append(done.pop())
    return done + waiting


def _drape(start: Array, end: Array, pegs: Array, turn: float) -> list[Array]:
    """The pegs that a string from `start` to `end` rests on, turning one way: half of their convex hull."""
    heights = -turn * cross(end - start, pegs - start)
    above = heights > 0
    if not above.any():
        return []
    top = pegs[np.argmax(np.where(above, heights, -1.0))]
    return [*_drape(start, top, pegs[above], turn), top, *_drape(top, end, pegs[above], turn)]
