"""The start, the goal and the stops of a scenario file, as states of its model. All raise InputError."""

from collections.abc import Mapping

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.errors import suggest
from mm_lmpc_ros.files.yaml_file import YamlFile
from mm_lmpc_ros.task.goal import Goal, GoalTolerance
from mm_lmpc_ros.task.schema import ScenarioSpec
from mm_lmpc_ros.task.tour import GoalPose, Tour, build_tour

_ROBOT_TOLERANCE, _TOLERANCE = 0.1, 1e-4


def first_goal(file: YamlFile, spec: ScenarioSpec, system: System, start: Array) -> tuple[Goal, Tour | None]:
    """The goal of the first run, and the tour if there is one. For laps, the goal is the start's pose."""
    if isinstance(spec.goal, dict):
        tolerance = _ROBOT_TOLERANCE if system.model.robot else _TOLERANCE
        goal = Goal(system, named_states(file, "goal", spec.goal, system), spec.goal_tolerance, tolerance)
        if goal.contains(start):
            cause = "the start is already within the goal's tolerance"
            raise file.error(
                ("goal",), cause + "; to come back to it, give 'goal: lap' or a tour" * bool(system.model.robot)
            )
        return goal, None
    if not system.model.robot:
        raise file.error(("tour" if spec.tour else "goal",), "laps and tours need the unicycle, bicycle or omni model")
    pose = {name: float(system.named(start)[name]) for name in ("x", "y", "yaw")}
    if not spec.tour:
        return Goal(system, named_states(file, "start", pose, system), spec.goal_tolerance, _ROBOT_TOLERANCE), None
    if "yaw" not in in_lower_case(spec.start or {}):
        del pose["yaw"]
    goal = goal_at(spec.tour[0], system, spec.goal_tolerance)
    return goal, build_tour(file, spec.tour, pose, goal.tolerance[system.position[0]])


def goal_at(stop: GoalPose, system: System, tolerance: GoalTolerance) -> Goal:
    """The goal of standing still at a pose."""
    target = stop.model_dump(include={"x", "y", "yaw"}, exclude_none=True) | {"v": 0.0}
    by_index = {system.states.index(name): value for name, value in target.items()}
    return Goal(system, by_index, tolerance, _ROBOT_TOLERANCE)


def in_lower_case(states: Mapping[str, float]) -> dict[str, float]:
    return {name.lower(): value for name, value in states.items()}


def named_states(file: YamlFile, key: str, values: Mapping[str, float], system: System) -> dict[int, float]:
    """The values under `key`, by state index. Raises InputError for an unknown name or a value out of range."""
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
