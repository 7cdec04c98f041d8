"""A task as plain data: what a store keeps of a scenario. Using it never runs a user's code."""

import base64
import hashlib
import json
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import permutations, product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter

from mm_lmpc_ros.dynamics.models.base import ModelSpec
from mm_lmpc_ros.dynamics.models.catalog import AnyModelSpec
from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.files.paths import beside
from mm_lmpc_ros.task.finish_line import FinishLine
from mm_lmpc_ros.task.simulation import LoadedScenario
from mm_lmpc_ros.task.tour import Stop, Tour
from mm_lmpc_ros.world.body import Body, body_of
from mm_lmpc_ros.world.obstacles.catalog import AnyObstacle
from mm_lmpc_ros.world.occupancy import OccupancyMap
from mm_lmpc_ros.world.world import World

T = TypeVar("T")
_SAME_WALL = 0.2  # m by which two maps of one site may disagree
Bounds = list[float | None]  # [lowest, highest]; None is an open end


@dataclass(frozen=True)
class Description:
    """A scenario in a form that can be stored as JSON, and compared with another."""

    name: str  # of the scenario's file
    text: str  # its content
    model: dict[str, Any]
    cost: dict[str, Any]
    start: dict[str, float]  # empty, like `goal`, for trips to any goal
    goal: dict[str, float]
    goal_tolerance: dict[str, float]  # for each state of the goal
    states: dict[str, Bounds]
    inputs: dict[str, Bounds]
    position: list[int]  # indices of x and y among the states, or none
    obstacles: list[dict[str, Any]]
    map: dict[str, Any] | None
    seeds: list[dict[str, Any]]
    simulation: dict[str, Any]
    learning: dict[str, Any]  # policy, classifier and the like, as last used
    # For a tour, `goal` is the first stop's; for laps, it is the start's pose.
    stops: list[dict[str, Any]] | None = None  # of a tour, the start first
    laps: bool = False

    @cached_property
    def tour(self) -> Tour | None:
        return Tour(tuple(map(Stop.model_validate, self.stops))) if self.stops else None

    @cached_property
    def line(self) -> FinishLine | None:
        start = self.start
        return FinishLine(np.array([start["x"], start["y"]]), start["yaw"], self.world) if self.laps else None

    def leg_title(self, leg: int | None) -> str:
        """The title of a tour's leg or of a trip; empty for a task without legs."""
        if self.is_any_goal and leg is not None:
            return f"trip {leg}"
        return self.tour.title(leg) if self.tour and leg is not None else ""

    @property
    def is_any_goal(self) -> bool:
        return not self.start

    @property
    def is_chained(self) -> bool:
        """Whether a run begins in the state where the one before it ended."""
        return bool(self.stops or self.laps or self.is_any_goal)

    @property
    def kind(self) -> str:
        if self.is_any_goal:
            return "trips to any goal"
        return "a tour" if self.stops else "laps" if self.laps else "a way to a goal"

    @property
    def dt(self) -> float:
        return float(self.model["dt"])

    @cached_property
    def robot(self) -> RobotModel | None:
        if self.model["type"] == "custom":
            return None
        spec: ModelSpec = TypeAdapter(AnyModelSpec).validate_python(self.model)
        return spec.build(0.0, Path()).robot

    @cached_property
    def body(self) -> Body:
        return body_of(self.model["radius"], self.model.get("footprint"))

    @cached_property
    def world(self) -> World:
        grid = None
        if self.map:
            rows, columns = self.map["shape"]
            bits = np.frombuffer(zlib.decompress(base64.b64decode(self.map["blocked"])), dtype=np.uint8)
            blocked = np.unpackbits(bits, count=rows * columns).reshape(rows, columns).astype(bool)
            grid = OccupancyMap(blocked, self.map["resolution"], tuple(self.map["origin"]))
        return World(TypeAdapter(list[AnyObstacle]).validate_python(self.obstacles), grid, self.body)

    def _task(self) -> dict[str, Any]:
        """What must stay the same for rollouts to stay comparable."""
        task = {key: getattr(self, key) for key in ("model", "start", "goal", "goal_tolerance", "cost")}
        if self.is_chained:  # a stop's name and wait may change
            poses = {
                f"{index}": [stop[key] for key in ("x", "y", "yaw")] for index, stop in enumerate(self.stops or ())
            }
            task |= {"goal": {}, "stop": poses} | ({"goal_tolerance": {}} if self.laps else {})
        return task

    def differences(self, earlier: "Description") -> list[str]:
        """In words, each difference in the model or the task. Runs are comparable only where there is none."""
        if self.kind != earlier.kind:
            return [f"the task was {earlier.kind}, is {self.kind}", *_changes("model", self.model, earlier.model)]
        blocks = zip(self._task().items(), earlier._task().values(), strict=True)
        return [change for (block, new), old in blocks for change in _changes(block, new, old)]

    def conflicts(self, stored: "Description") -> list[str]:
        """In words, each difference that rules out resuming a store made with `stored`.

        A robot's experience outlives its task and its limits, so only another body or control period rules that out.
        """
        if self.robot:
            found = _changes("model", _without_limits(self.model), _without_limits(stored.model))
        else:
            found = self.differences(stored)
        if not found and list(self.states) + list(self.inputs) != list(stored.states) + list(stored.inputs):
            found.append("model: the names or the order of its states and inputs have changed")
        for seed, known in product(self.seeds, stored.seeds):
            if _identity(seed) == _identity(known) and seed["mode"] != known["mode"]:
                found.append(f"the mode of the seed {seed['file']} was {known['mode']}, is {seed['mode']}")
        return found

    def has_read(self, seed: dict[str, Any]) -> bool:
        """Whether an item of another description's `seeds` is one of these, moved perhaps, or deleted since."""
        gone = not seed["content"]
        return any(_identity(known | {"content": None} if gone else known) == _identity(seed) for known in self.seeds)

    def same_world(self, other: "Description") -> bool:
        return (self.obstacles, self.map) == (other.obstacles, other.map)

    def overlaps(self, other: "Description") -> bool:
        """Whether both may show one site at two times: most walls of one of them are in the other too."""
        if self.same_world(other) or self.world.is_empty or other.world.is_empty:
            return True
        pairs = permutations((self.world.border, other.world.border))
        return any(np.isfinite(one.distance(two.points, _SAME_WALL)).mean() > 0.5 for one, two in pairs)

    def same_map(self, other: "Description") -> bool:
        """Whether both have one map, or without a map, the same obstacles."""
        return self.map == other.map and bool(self.map or self.obstacles == other.obstacles)

    @cached_property
    def task_id(self) -> str:
        """A hash of the task, which is equal on two nodes that may work together.

        That takes more than resuming a store does: the same world, the same idea of when a command acts, and
        the same kind of safe set.
        """
        timing = [self.simulation[key] for key in ("command_delay", "actuator_lag")]
        shared = [self._task(), self.obstacles, self.map, timing, self.learning["terminal_set"]]
        text = json.dumps(shared, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def to_json(self) -> str:
        """The description as JSON. A task with a single goal has only the keys of store format 1."""
        return json.dumps(
            {key: value for key, value in asdict(self).items() if self.is_chained or key not in ("stops", "laps")}
        )

    @classmethod
    def from_json(cls, text: str) -> "Description":
        return cls(**json.loads(text))


def per_scenario(question: Callable[[Description], T]) -> Callable[[Description], T]:
    """`question`, memoised: evaluated once for each of a store's few scenarios, not for each of its many rollouts."""
    answers: dict[int, tuple[Description, T]] = {}  # the description is held, so that its id stays its own

    def answer(description: Description) -> T:
        if id(description) not in answers:
            answers[id(description)] = description, question(description)
        return answers[id(description)][1]

    return answer


def describe(scenario: LoadedScenario) -> Description:
    spec, system, goal, grid = scenario.spec, scenario.system, scenario.goal, scenario.world.grid
    model, cost = (
        block.model_dump(mode="json", exclude_none=True, exclude={"file", "name"}) for block in (spec.model, spec.cost)
    )
    # A user's class is known by what it computes, so that moving its file or editing a comment changes nothing.
    shares = np.random.default_rng(0).uniform(0.1, 0.9, (3, system.nx + system.nu))
    low, high = np.r_[system.x_low, system.u_low], np.r_[system.x_high, system.u_high]
    low = np.where(np.isfinite(low), low, np.minimum(high, 1) - 2)
    points = [np.split(low + share * (np.minimum(high, low + 100) - low), [system.nx]) for share in shares]
    if spec.model.type == "custom":
        values = [[*system.step(x, u), *system.g(x, u).nonzeros()] for x, u in points]
        model["samples"] = _rounded([*np.ravel(values), *system.x_low, *system.x_high, *system.u_low, *system.u_high])
    if spec.cost.type == "custom":
        cost["samples"] = _rounded([scenario.task.cost.total(Trajectory(np.array([x, x]), u[None])) for x, u in points])
    fixed = [(name, index) for index, name in enumerate(system.states) if goal.fixed[index]]
    is_any_goal = scenario.task.is_any_goal
    return Description(
        name=scenario.file.path.name,
        text=scenario.source.text,
        model=model,
        cost=cost,
        start={} if is_any_goal else dict(zip(system.states, scenario.start.tolist(), strict=True)),
        goal={} if is_any_goal else {name: float(goal.state[index]) for name, index in fixed},
        goal_tolerance={name: float(goal.tolerance[index]) for name, index in fixed},
        states=_bounds(system.model.states),
        inputs=_bounds(system.model.inputs),
        position=system.position,
        obstacles=[obstacle.model_dump(mode="json") for obstacle in spec.obstacles],
        map=_packed(grid) if grid else None,
        seeds=[
            {"topic": None, "mode": None, **entry.model_dump(exclude_none=True)}
            | {"content": _content(beside(scenario.file.path, entry.file))}
            for entry in scenario.task.seeds
        ],
        simulation=spec.simulation.model_dump(mode="json", by_alias=True, exclude_none=True),
        learning=spec.learning.model_dump(mode="json", exclude={"iterations", "grip_loss", "scan_matching"})
        | {"policy": scenario.tuning.policy, "terminal_set": scenario.tuning.terminal_set},
        stops=[stop.model_dump() for stop in scenario.task.tour.stops] if scenario.task.tour else None,
        laps=scenario.task.line is not None,
    )


def _changes(block: str, new: dict[str, Any], old: dict[str, Any]) -> list[str]:
    changed = [key for key in new | old if new.get(key) != old.get(key)]
    return [
        f"{block}: the equations or limits in its file have changed"
        if key == "samples"
        else f"{block}.{key} was {old.get(key, 'left out')}, is {new.get(key, 'left out')}"
        for key in (["type"] if "type" in changed else changed)
    ]


def _without_limits(model: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in model.items() if not key.startswith("max_")}


def _identity(seed: dict[str, Any]) -> tuple[Any, ...]:
    return seed["content"] or seed["file"], *map(seed.get, ("topic", "columns", "frame", "base_frame"))


def _content(path: Path) -> str | None:
    """A hash that identifies a seed's file after a move. A bag may be huge, so only the start is read."""
    try:
        file = min(path.glob("metadata.yaml"), default=path) if path.is_dir() else path
        if not file.is_file():
            return None
        with file.open("rb") as stream:
            return hashlib.sha256(stream.read(1 << 20)).hexdigest()[:16]
    except OSError:
        return None


def _rounded(values: list[float]) -> str:
    return " ".join(f"{value:.8g}" for value in values)


def _bounds(named: Any) -> dict[str, Bounds]:
    return {name: [float(end) if np.isfinite(end) else None for end in ends] for name, ends in named.items()}


def _packed(grid: OccupancyMap) -> dict[str, Any]:
    return {
        "shape": list(grid.blocked.shape),
        # OccupancyGrid carries the resolution in single precision; a map is the same from a file or a topic.
        "resolution": float(f"{grid.resolution:.7g}"),
        "origin": [round(value, 9) for value in grid.origin],
        "blocked": base64.b64encode(zlib.compress(np.packbits(grid.blocked).tobytes())).decode(),
    }
