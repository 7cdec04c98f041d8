"""A scenario file, validated and built into the objects of a task."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from mm_lmpc_ros.arrays import Array, place_text
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.errors import InputError, PlaceError, suggest
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.paths import beside
from mm_lmpc_ros.files.spec import explain, parse
from mm_lmpc_ros.files.user_code import UserClass, blame
from mm_lmpc_ros.files.yaml_file import YamlFile
from mm_lmpc_ros.task.costs import Objective
from mm_lmpc_ros.task.goal import Goal
from mm_lmpc_ros.task.noisy_goal import tolerance_below_noise
from mm_lmpc_ros.task.schema import MapTopic, PlantSpec, ScenarioSpec
from mm_lmpc_ros.task.tuning import Tuning, resolve
from mm_lmpc_ros.world.contact import why_touching
from mm_lmpc_ros.world.map_file import read_map
from mm_lmpc_ros.world.map_layers import MapLayer, combine
from mm_lmpc_ros.world.world import World

log = logging.getLogger(__name__)
MapSource = Callable[[str], MapLayer]


@dataclass(frozen=True, eq=False)
class Scenario:
    file: YamlFile
    spec: ScenarioSpec
    system: System
    objective: Objective
    start: Array
    goal: Goal
    world: World
    tuning: Tuning

    @property
    def noise(self) -> Array:
        """The declared standard deviation of each measured state."""
        system, declared = self.system, self.spec.simulation
        noise = np.array([declared.speed_noise * (name == "v") for name in system.states])
        noise[system.position], noise[system.angles] = declared.position_noise, declared.yaw_noise
        return noise

    def is_unknown(self, real: bool) -> bool:
        """Whether the vehicle is other than the model: a `real` robot, or a plant that stands for one."""
        return real or self.spec.simulation.plant is not None

    def path(self, states: Array) -> Array:
        """The positions of `states`."""
        return states[..., self.system.position]

    def route(self, states: Array) -> Array:
        """The path of a whole run, with ends that are the same for every run."""
        end = [] if self.goal.position is None else [self.goal.position]
        return np.vstack([self.path(self.start), self.path(states), *end])


def load_scenario(
    path: Path,
    overrides: Mapping[str, Any] | None = None,
    maps: MapSource | None = None,
    plant: PlantSpec | None = None,
) -> Scenario:
    """Raises InputError.

    `overrides` replaces keys of `learning`, `maps` fetches a map by its topic, and `plant` replaces the file's own.
    """
    scenario = build_scenario(path, overrides, maps, plant)
    check_ends(scenario)
    return scenario


def check_ends(scenario: Scenario) -> None:
    """Raises PlaceError if the robot would touch something at the start or the goal."""
    for key, point in (("start", scenario.path(scenario.start)), ("goal", scenario.goal.position)):
        if point is not None and scenario.world.first_contact(np.array([point, point])) is not None:
            cause = f"the {key} {place_text(point)} is in collision: {why_touching(scenario.world, point)}"
            raise PlaceError(str(scenario.file.error((key,), cause)), point)


def build_scenario(
    path: Path,
    overrides: Mapping[str, Any] | None = None,
    maps: MapSource | None = None,
    plant: PlantSpec | None = None,
) -> Scenario:
    """`load_scenario` without `check_ends`."""
    file = YamlFile(path)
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
        raise file.error(("simulation", "actuator_lag"), "applies to the unicycle and bicycle models only")
    if spec.simulation.command_delay > limits.DELAY_STEPS * system.dt:
        raise file.error(("simulation", "command_delay"), f"longer than the limit of {limits.DELAY_STEPS} steps")

    given = _named_states(file, "start", spec.start, system)
    start = np.array([given.get(index, 0.0) for index in range(system.nx)])
    _named_states(file, "start", dict(zip(system.states, start, strict=True)), system)
    tolerance = 0.1 if system.model.robot else 1e-4
    goal = Goal(system, _named_states(file, "goal", spec.goal, system), spec.goal_tolerance, tolerance)
    if goal.contains(start):
        raise file.error(("goal",), "the start is already within the goal's tolerance")
    with _building(file, "cost", spec.cost):
        objective = Objective(spec.cost.build(system, goal, path), system)
    with _building(file, "learning", spec.learning):
        distance = float(np.linalg.norm(goal.offset(start)[system.position]))
        tuning = resolve(spec, system.model, system.model.least_time(distance, system.speed(start), 0.0))
    scenario = Scenario(file, spec, system, objective, start, goal, _world(file, spec, system, maps), tuning)
    if cause := tolerance_below_noise(system, goal, scenario.noise):
        log.warning("%s", file.error(("goal_tolerance",), cause))
    return scenario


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


def _named_states(file: YamlFile, key: str, values: Mapping[str, float], system: System) -> dict[int, float]:
    indices = {name.lower(): index for index, name in enumerate(system.states)}
    result = {}
    for name, value in values.items():
        if (index := indices.get(name.lower())) is None:
            raise file.error((key, name), f"not a state of the model; {suggest(name, system.states)}")
        low, high = system.x_low[index], system.x_high[index]
        if not low <= value <= high:
            raise file.error((key, name), f"{value:g} is outside the model's limits, {low:g} to {high:g}")
        result[index] = value
    return result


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
    return World(spec.obstacles, combine(layers) if layers else None, spec.model.radius, layers)
