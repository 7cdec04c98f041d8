"""A scenario file, validated and read into a robot, a site, a task and a simulation."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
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
from mm_lmpc_ros.task.costs import RunCost
from mm_lmpc_ros.task.ends import first_goal, goal_at, named_states
from mm_lmpc_ros.task.finish_line import FinishLine
from mm_lmpc_ros.task.goal import Goal
from mm_lmpc_ros.task.noisy_goal import tolerance_below_noise
from mm_lmpc_ros.task.robot import Robot
from mm_lmpc_ros.task.scenario import Scenario, why_no_laser
from mm_lmpc_ros.task.schema import MapTopic, PlantSpec, ScenarioSpec
from mm_lmpc_ros.task.simulation import LoadedScenario
from mm_lmpc_ros.task.site import Site
from mm_lmpc_ros.task.task import Task
from mm_lmpc_ros.task.tour import GoalPose
from mm_lmpc_ros.task.tuning import idle_keys, resolve
from mm_lmpc_ros.world.body import body_of
from mm_lmpc_ros.world.map_file import read_map
from mm_lmpc_ros.world.map_layers import MapLayer, combine
from mm_lmpc_ros.world.world import World

log = logging.getLogger(__name__)
MapSource = Callable[[str], MapLayer]


def load_scenario(
    source: Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    maps: MapSource | None = None,
    plant: PlantSpec | None = None,
) -> LoadedScenario:
    """The scenario of a YAML file or a mapping. Raises InputError if it is invalid, or an end is in collision.

    `overrides` replaces keys of `learning`, `maps` fetches a map by its topic, and `plant` replaces the file's own.
    """
    scenario = build_scenario(source, overrides, maps, plant)
    check_ends(scenario)
    return scenario


def load_without_task(source: Path | Mapping[str, Any]) -> LoadedScenario:
    """The robot and the site, for trips to any goal. A start, goal or tour is ignored. Raises InputError."""
    return build_scenario(source, any_goal=True)


def check_ends(scenario: LoadedScenario) -> None:
    """Raises PlaceError if the robot would touch something at the start, the goal or a stop."""
    ends: list[tuple[Place, str, Array]] = [(("start",), "start", scenario.poses(scenario.start))]
    goals: list[tuple[Place, str, Goal]] = [
        (("tour", index), f"stop '{stop.name}' at", scenario.on_leg(index).goal)
        for index, stop in enumerate(scenario.spec.tour)
    ]
    for key, name, goal in [*goals, (("goal",), "goal", scenario.goal)]:
        if goal.position is not None:
            ends.append((key, name, scenario.poses(goal.state)[scenario.poses(goal.fixed)]))
    for key, name, pose in ends:
        if why := scenario.site.why_occupied(pose):
            cause = f"the {name} {place_text(pose[:2])} is in collision: {why}"
            raise PlaceError(str(scenario.file.error(key, cause)), pose)


def build_scenario(
    source: Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    maps: MapSource | None = None,
    plant: PlantSpec | None = None,
    any_goal: bool | None = False,
) -> LoadedScenario:
    """A scenario, not checked for collisions. `any_goal=None` is true for a robot's file that names no task."""
    file = YamlFile(source)
    if {"image", "resolution"} <= set(file.data):
        raise InputError(f"{file.path}: this is a map; give a scenario, which names it under `map`")
    spec = parse(ScenarioSpec, file)
    try:
        spec = spec.model_copy(update={"learning": spec.learning.changed(**(overrides or {}))})
    except ValidationError as error:
        place, cause = explain(error, overrides)
        raise InputError(f"{place[0]}: {cause}") from None
    if plant:
        spec = spec.model_copy(update={"simulation": spec.simulation.model_copy(update={"plant": plant})})

    robot = _robot(file, spec)
    system, world = robot.system, _world(file, spec, robot, maps)
    if any_goal is None:
        any_goal = bool(system.model.robot) and spec.start is None and not (spec.goal or spec.tour)
    if any_goal:
        spec = spec.model_copy(update={"start": None, "goal": None, "tour": []})
    task = _task_of_any_goal(file, spec, system) if any_goal else _task(file, spec, system, world)
    with _building(file, "learning", spec.learning):
        distance = float(np.linalg.norm(task.goal.offset(task.start)[system.position]))
        tuning = resolve(spec, robot, system.model.least_time(distance, abs(system.velocity(task.start)), 0.0))
    scenario = LoadedScenario(robot, Site(world), task, tuning, file.without_values(), file, spec)
    if world.footprint and tuning.terminal_set != "hull":
        raise file.error(("model", "footprint"), "needs the hull terminal set; for the sampled one, give a radius")
    if scenario.task.is_chained:
        _check_chained(scenario)
    if spec.simulation.laser and (cause := why_no_laser(scenario)):
        raise file.error(("simulation", "laser"), cause)
    if spec.simulation.unmapped and not system.position:
        raise file.error(("simulation", "unmapped"), "the model has no position states")
    if not task.line and (cause := tolerance_below_noise(system, task.goal, robot.noise)):
        log.warning("%s", file.error(("goal_tolerance",), cause))
    for key, cause in idle_keys(spec, tuning):
        log.warning("%s", file.error(("learning", key), f"has no effect, since {cause}"))
    return scenario


def _robot(file: YamlFile, spec: ScenarioSpec) -> Robot:
    declared = spec.simulation
    with _building(file, "model", spec.model):
        system = System(spec.model.build(declared.actuator_lag, file.path))
    if declared.actuator_lag and not system.model.set_points:
        raise file.error(("simulation", "actuator_lag"), "applies to the unicycle, bicycle and omni models only")
    if declared.command_delay > limits.DELAY_STEPS * system.dt:
        raise file.error(("simulation", "command_delay"), f"longer than the limit of {limits.DELAY_STEPS} steps")
    return Robot(
        spec=spec.model,
        system=system,
        body=body_of(spec.model.radius if system.position else 0.0, getattr(spec.model, "footprint", None)),
        command_delay=declared.command_delay,
        actuator_lag=declared.actuator_lag,
        position_noise=declared.position_noise,
        yaw_noise=declared.yaw_noise,
        speed_noise=declared.speed_noise,
        has_stand_in=bool(declared.plant or declared.laser),
    )


def _task(file: YamlFile, spec: ScenarioSpec, system: System, world: World) -> Task:
    if spec.start is None:
        raise file.error(("start",), "is required")
    if not (spec.goal or spec.tour):
        raise file.error(("goal",), "is required, unless there is a tour with at least one stop")
    given = named_states(file, "start", spec.start, system)
    start = np.array([given.get(index, 0.0) for index in range(system.nx)])
    named_states(file, "start", dict(zip(system.states, start, strict=True)), system)
    goal, tour = first_goal(file, spec, system, start)
    with _building(file, "cost", spec.cost):
        cost = RunCost(spec.cost.build(system, goal, file.path), system)
    line = FinishLine(start[system.position], system.named(start)["yaw"], world) if spec.goal == "lap" else None
    return Task(start, goal, spec.goal_tolerance, cost, spec.seeds, home=start, tour=tour, line=line)


def _task_of_any_goal(file: YamlFile, spec: ScenarioSpec, system: System) -> Task:
    """A task of trips to any goal. Its start and goal are the origin, until `Scenario.on_trip` replaces them."""
    if not system.model.robot:
        raise file.error(("model", "type"), "Navigator needs the unicycle, bicycle or omni model")
    start, goal = np.zeros(system.nx), goal_at(GoalPose(x=0.0, y=0.0, yaw=None), system, spec.goal_tolerance)
    with _building(file, "cost", spec.cost):
        cost = RunCost(spec.cost.build(system, goal, file.path), system)
    return Task(start, goal, spec.goal_tolerance, cost, seeds=(), home=start, is_any_goal=True)


def _check_chained(scenario: Scenario) -> None:
    error, kind = scenario.file.error, "trips to any goal" if scenario.task.is_any_goal else "laps and tours"
    if scenario.tuning.terminal_set != "hull":
        raise error(("learning",), f"{kind} need the hull terminal set, since no two runs begin alike")
    if scenario.task.cost.is_quadratic:
        raise error(("cost",), f"{kind} have no single goal to take an offset from; use the time or a custom cost")
    if scenario.task.tour and scenario.system.holding(scenario.start).any():
        raise error(("start",), "a tour starts at rest")
    if scenario.task.line and scenario.world.is_empty:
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


def _world(file: YamlFile, spec: ScenarioSpec, robot: Robot, maps: MapSource | None) -> World:
    if not robot.system.position:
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
    return World(spec.obstacles, combine(layers) if layers else None, robot.body, layers)
