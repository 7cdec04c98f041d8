"""A scenario file, validated and built into the objects of a task."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from mm_lmpc_ros.arrays import Array, place_text
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.errors import InputError, PlaceError
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.paths import beside
from mm_lmpc_ros.files.spec import explain, parse
from mm_lmpc_ros.files.user_code import UserClass, blame
from mm_lmpc_ros.files.yaml_file import Place, YamlFile
from mm_lmpc_ros.task.costs import Objective
from mm_lmpc_ros.task.ends import first_goal, goal_at, in_lower_case, named_states
from mm_lmpc_ros.task.finish_line import FinishLine
from mm_lmpc_ros.task.goal import Goal, GoalTolerance
from mm_lmpc_ros.task.noisy_goal import tolerance_below_noise
from mm_lmpc_ros.task.schema import MapTopic, PlantSpec, ScenarioSpec
from mm_lmpc_ros.task.tour import Tour
from mm_lmpc_ros.task.tuning import Tuning, idle_keys, resolve
from mm_lmpc_ros.world.body import body_of
from mm_lmpc_ros.world.contact import why_touching
from mm_lmpc_ros.world.map_file import read_map
from mm_lmpc_ros.world.map_layers import MapLayer, combine
from mm_lmpc_ros.world.world import World

log = logging.getLogger(__name__)
_YAWS = np.radians(np.arange(360))  # that are tried where a goal leaves the yaw of a footprint free
MapSource = Callable[[str], MapLayer]


@dataclass(frozen=True, eq=False)
class Scenario:
    """Of a tour, `start` and `goal` are those of one leg. Of laps, the goal is the start's pose, which seeds end in."""

    file: YamlFile
    spec: ScenarioSpec
    system: System
    objective: Objective
    start: Array
    goal: Goal
    world: World
    tuning: Tuning
    tour: Tour | None = None
    line: FinishLine | None = None  # of laps
    leg: int | None = None

    @property
    def is_chained(self) -> bool:
        """Whether a run begins in the state where the one before it ended."""
        return bool(self.tour or self.line)

    def on_leg(self, leg: int | None) -> "Scenario":
        """A stop without a yaw is left as if the robot had come straight from the one before it."""
        if self.tour is None or leg is None:
            return self
        first, last = self.tour.ends(leg)
        before, origin = self.tour.stops[first - 1], self.tour.stops[first]
        yaw = np.arctan2(origin.y - before.y, origin.x - before.x) if origin.yaw is None else origin.yaw
        given = {"x": origin.x, "y": origin.y, "yaw": yaw} if first else in_lower_case(self.spec.start)
        start = np.array([given.get(name, 0.0) for name in self.system.states])
        return replace(self, start=start, goal=goal_at(self.tour.stops[last], self.system, self.spec), leg=leg)

    def from_state(self, state: Array) -> "Scenario":
        """For a run that begins there. A measured state may be a little outside the model's limits."""
        return replace(self, start=np.clip(state, self.system.x_low, self.system.x_high))

    def about_the_start(self, distance: float, angle: float | None, speed: float) -> Goal:
        """The states at rest there. Any yaw will do without an `angle`, or at a stop that has none."""
        target = {name: self.system.named(self.start)[name] for name in ("x", "y", "yaw")} | {"v": 0.0}
        if self.tour:
            target["yaw"] = self.tour.stops[self.tour.ends(self.leg or 0)[0]].yaw
        if angle is None or target["yaw"] is None:
            del target["yaw"]
        tolerance = GoalTolerance(position=distance, yaw=angle, speed=speed, state=self.spec.goal_tolerance.state)
        return Goal(
            self.system, {self.system.states.index(name): value for name, value in target.items()}, tolerance, 0.0
        )

    @property
    def noise(self) -> Array:
        """The declared standard deviation of each measured state."""
        system, declared = self.system, self.spec.simulation
        noise = np.zeros(system.nx)
        noise[system.speeds] = declared.speed_noise
        noise[system.position], noise[system.angles] = declared.position_noise, declared.yaw_noise
        return noise

    def is_unknown(self, real: bool) -> bool:
        """Whether the vehicle is other than the model: a `real` robot, or a plant or a laser that stands for one."""
        return real or self.spec.simulation.plant is not None or self.spec.simulation.laser is not None

    def is_learned(self, real: bool) -> bool:
        """Whether the controller learns the vehicle itself, besides its routes."""
        return bool(self.system.model.robot and self.is_unknown(real) and self.tuning.terminal_set == "hull")

    def path(self, states: Array) -> Array:
        """The positions of `states`."""
        return states[..., self.system.position]

    def poses(self, states: Array) -> Array:
        """Likewise as the world wants them: with the yaw, if the robot has a footprint."""
        return states[..., self.system.position + self.system.angles * bool(self.world.footprint)]

    def route(self, states: Array) -> Array:
        """The path of a whole run, with ends that are the same for every run."""
        end = [] if self.goal.position is None else [self.goal.position]
        return np.vstack([self.path(self.start), self.path(states), *end])


def load_scenario(
    source: Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    maps: MapSource | None = None,
    plant: PlantSpec | None = None,
) -> Scenario:
    """Raises InputError.

    `overrides` replaces keys of `learning`, `maps` fetches a map by its topic, and `plant` replaces the file's own.
    """
    scenario = build_scenario(source, overrides, maps, plant)
    check_ends(scenario)
    return scenario


def check_ends(scenario: Scenario) -> None:
    """Raises PlaceError if the robot would touch something at the start, the goal or a stop."""
    world = scenario.world
    ends: list[tuple[Place, str, Array]] = [(("start",), "start", scenario.poses(scenario.start))]
    goals: list[tuple[Place, str, Goal]] = [
        (("tour", index), f"stop '{stop.name}' at", scenario.on_leg(index).goal)
        for index, stop in enumerate(scenario.spec.tour)
    ]
    for key, name, goal in [*goals, (("goal",), "goal", scenario.goal)]:
        if goal.position is not None:
            ends.append((key, name, scenario.poses(goal.state)[scenario.poses(goal.fixed)]))
    for key, name, pose in ends:
        tried = (
            np.column_stack([np.tile(pose, (len(_YAWS), 1)), _YAWS]) if world.footprint and len(pose) < 3 else [pose]
        )
        if all(world.first_contact(np.array([one, one])) is not None for one in tried):
            cause = f"the {name} {place_text(pose[:2])} is in collision: {why_touching(world, pose)}"
            raise PlaceError(str(scenario.file.error(key, cause)), pose)


def build_scenario(
    source: Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    maps: MapSource | None = None,
    plant: PlantSpec | None = None,
) -> Scenario:
    """`load_scenario` without `check_ends`."""
    file = YamlFile(source)
    path = file.path
    if {"image", "resolution"} <= set(file.data):
        raise InputError(f"{path}: this is a map; give a scenario, which names it under `map`")
    spec = parse(ScenarioSpec, file)
    try:
        spec = spec.model_copy(update={"learning": spec.learning.changed(**(overrides or {}))})
    except ValidationError as error:
        place, cause = explain(error, overrides)
        raise InputError(f"{place[0]}: {cause}") from None
    if plant:
        spec = spec.model_copy(update={"simulation": spec.simulation.model_copy(update={"plant": plant})})

    with _building(file, "model", spec.model):
        system = System(spec.model.build(spec.simulation.actuator_lag, path))
    if spec.simulation.actuator_lag and not system.model.set_points:
        raise file.error(("simulation", "actuator_lag"), "applies to the unicycle, bicycle and omni models only")
    if spec.simulation.command_delay > limits.DELAY_STEPS * system.dt:
        raise file.error(("simulation", "command_delay"), f"longer than the limit of {limits.DELAY_STEPS} steps")

    given = named_states(file, "start", spec.start, system)
    start = np.array([given.get(index, 0.0) for index in range(system.nx)])
    named_states(file, "start", dict(zip(system.states, start, strict=True)), system)
    goal, tour = first_goal(file, spec, system, start)
    with _building(file, "cost", spec.cost):
        objective = Objective(spec.cost.build(system, goal, path), system)
    with _building(file, "learning", spec.learning):
        distance = float(np.linalg.norm(goal.offset(start)[system.position]))
        tuning = resolve(spec, system.model, system.model.least_time(distance, abs(system.velocity(start)), 0.0))
    world = _world(file, spec, system, maps)
    line = FinishLine(start[system.position], system.named(start)["yaw"], world) if spec.goal == "lap" else None
    scenario = Scenario(file, spec, system, objective, start, goal, world, tuning, tour, line)
    if world.footprint and tuning.terminal_set != "hull":
        raise file.error(("model", "footprint"), "needs the hull terminal set; for the sampled one, give a radius")
    if scenario.is_chained:
        _check_chained(scenario)
    if spec.simulation.laser and (cause := why_no_laser(scenario)):
        raise file.error(("simulation", "laser"), cause)
    if spec.simulation.unmapped and not system.position:
        raise file.error(("simulation", "unmapped"), "the model has no position states")
    if not line and (cause := tolerance_below_noise(system, goal, scenario.noise)):
        log.warning("%s", file.error(("goal_tolerance",), cause))
    for key, cause in idle_keys(spec, tuning):
        log.warning("%s", file.error(("learning", key), f"has no effect, since {cause}"))
    return scenario


def why_no_laser(scenario: Scenario) -> str:
    """Empty for a task that can be driven by a laser."""
    if not (scenario.system.model.robot and scenario.tuning.terminal_set == "hull"):
        return "a laser needs a unicycle, bicycle or omni, with the hull terminal set"
    if not scenario.world.body.half_width:
        return "a laser needs model.radius or model.footprint, or the robot would aim between two beams"
    return "" if scenario.goal.position is not None else "a laser needs both coordinates of the goal's position"


def _check_chained(scenario: Scenario) -> None:
    error = scenario.file.error
    if scenario.tuning.terminal_set != "hull":
        raise error(("learning",), "laps and tours need the hull terminal set, since no two runs begin alike")
    if scenario.objective.is_quadratic:
        raise error(
            ("cost",), "laps and tours have no single goal to take an offset from; use the time or a custom cost"
        )
    if scenario.tour and scenario.system.holding(scenario.start).any():
        raise error(("start",), "a tour starts at rest")
    if scenario.line and scenario.world.is_empty:
        raise error(("goal",), "a lap needs something to go round; give a map or obstacles")


@contextmanager
def _building(file: YamlFile, key: str, block: object) -> Iterator[None]:
    if isinstance(block, UserClass):
        with blame(beside(file.path, block.file)):
            yield
        return
    try:
        yield
    except ValueError as error:
        raise file.error((key,), str(error)) from None


def _world(file: YamlFile, spec: ScenarioSpec, system: System, maps: MapSource | None) -> World:
    if not system.position:
        if spec.obstacles or spec.map:
            raise file.error(("obstacles" if spec.obstacles else "map",), "the model has no position states")
        return World((), None, 0.0)
    layers: list[MapLayer] = []
    for source in spec.map if isinstance(spec.map, list) else [spec.map] if spec.map else []:
        if not isinstance(source, MapTopic):
            layers.append(read_map(beside(file.path, source), is_mask=bool(layers)))
        elif maps:
            layers.append(maps(source.topic))
        else:
            raise file.error(("map", "topic"), "only the ROS nodes can read a topic; give a map file here")
    body = body_of(spec.model.radius, getattr(spec.model, "footprint", None))
    return World(spec.obstacles, combine(layers) if layers else None, body, layers)
