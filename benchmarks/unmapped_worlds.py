"""Tasks whose maps leave something out."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import yaml

from benchmarks.common import OUTSIDE
from benchmarks.unknown_robots import unknown_robot
from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.simulation.surroundings import Surroundings
from mm_lmpc_ros.task.simulation import LoadedScenario

BARN = OUTSIDE.parent / "maps" / "barn.jsonl"
_JACKAL = [[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]
_AISLES = ((-8, -3), (-1, 5), (-15, -10))  # from x to x, the shortest first
Task = dict[str, Any]


def barn_world(index: int) -> tuple[Task, float]:
    """A world of BARN (Perille, Truong, Xiao and Stone), with no map, and the seconds T that its score refers to."""
    world = json.loads(BARN.read_text().splitlines()[index])
    cylinders = [
        {"type": "circle", "center": [-4.425 + 0.15 * column, 0.075 + 0.15 * row], "radius": 0.075}
        for row, line in enumerate(world["rows"])
        for column, cell in enumerate(line)
        if cell == "#"
    ]
    limits = {"max_speed": 2.0, "max_acceleration": 2.0, "max_yaw_rate": 2.0}
    return {
        "model": {"type": "unicycle", "dt": 0.1, "footprint": _JACKAL, **limits},
        "start": {"x": -2.25, "y": 3.0, "yaw": np.pi / 2},
        "goal": {"x": -2.25, "y": 13.0, "v": 0.0},
        "goal_tolerance": {"position": 0.15, "speed": 0.1},
        "simulation": {
            "position_noise": 0.01,
            "plant": {"class": "SkidSteer", "parameters": {"delay": 0.1, "pose_noise": 0.01}},
            "laser": {"range": 10.0, "beams": 1080, "field_of_view": 1.5 * np.pi, "noise": 0.01},
            "unmapped": cylinders,
        },
        "learning": {"iterations": 6},
    }, world["path_length"] / 2


def barn_score(seconds: float, reference: float) -> float:
    """inf seconds are a failed run."""
    return 0.0 if np.isinf(seconds) else float(reference / np.clip(seconds, 2 * reference, 8 * reference))


def busy_hall(seed: int) -> Task:
    """A seeded unknown robot in a hall, with boxes that come and go, and people who give way to nobody."""
    task, random = unknown_robot(seed), np.random.default_rng([14, seed])
    length, half = random.uniform(11, 16), random.uniform(2.2, 3.2)
    walls = [_box(-2, side * half, length + 2, side * (half + 0.3)) for side in (1, -1)]
    walls += [_box(x, -half, x + 0.3, half) for x in (-2.3, length + 2)]
    things: list[Task] = []
    for x in (0.4 * length, 0.7 * length):
        y, size, first = random.uniform(-0.6, 0.6), random.uniform(0.2, 0.5), int(random.integers(1, 6))
        things.append(_box(x - size, y - size, x + size, y + size) | {"from_run": first, "until_run": first + 3})
    lanes = [[[x, -half + 0.4], [x + random.uniform(-1, 1), half - 0.4]] for x in (0.25 * length, 0.85 * length - 0.5)]
    lanes.append([[x, random.choice([-1, 1]) * random.uniform(1.2, half - 0.4)] for x in [length - 2]])
    lanes[-1].append([2.0, lanes[-1][0][1]])
    for one, other in lanes:
        walk = {
            "speed": random.uniform(0.5, 1.3),
            "head_start": random.uniform(1, 4),
            "radius": random.uniform(0.2, 0.3),
        }
        things.append({"type": "circle", "center": one, "walks_to": other, **walk})
    laser = {"range": random.uniform(5, 12), "beams": int(random.choice([360, 720])), "noise": 0.01}
    task["simulation"] |= {"laser": laser | {"field_of_view": random.choice([4.71, 6.28])}, "unmapped": things}
    task["simulation"]["plant"]["parameters"].pop("patches", None)
    task |= {"start": {"x": 0.0, "y": 0.0, "yaw": 0.0}, "goal": {"x": length, "y": 0.0, "v": 0.0}, "obstacles": walls}
    plain: Task = json.loads(json.dumps(task | {"learning": {"iterations": 10}}, default=float))
    return plain


def least_gap(scenario: LoadedScenario, run: Rollout) -> float:
    """To all that is unmapped, and to walkers only while the robot moves."""
    surroundings, states, dt = Surroundings(scenario), actual_states(run), scenario.system.dt
    surroundings.enter(run.iteration)
    return min(surroundings.gap(states[step - 1 : step + 1], step * dt) for step in range(1, len(states)))


def was_walked_into(scenario: LoadedScenario, run: Rollout) -> bool:
    """Whether anyone touched the robot, at rest or not."""
    states = actual_states(run).copy()
    scenario.system.named(states)["v"][:] = 1.0
    return least_gap(scenario, replace(run, true_states=states)) < 0


def _box(left: float, bottom: float, right: float, top: float) -> Task:
    return {"type": "polygon", "points": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def warehouse_with_traffic(seed: int) -> Task:
    """`warehouse_traffic`, with other slow zones: in any aisle, in a share of the runs or for a spell of them."""
    task: Task = yaml.safe_load((OUTSIDE / "warehouse_traffic.yaml").read_text())
    random, zones = np.random.default_rng([15, seed]), []
    for (left, right), chance in zip(_AISLES, (1.0, 0.7, 0.3), strict=True):
        bottom, length, first = random.uniform(-20, -14), random.uniform(3, 8), int(random.integers(1, 15))
        habits: list[Task] = [{}, {"share": random.uniform(0.15, 0.8)}, {"share": random.uniform(0.15, 0.8)}]
        habits += [{"from_run": first}, {"until_run": first}]
        zone = {"box": [left, bottom, right, bottom + length], "max_speed": random.uniform(0.3, 0.7)}
        zones += [zone | habits[random.integers(len(habits))]] * bool(random.random() < chance)
    plant = task["simulation"]["plant"]
    task["simulation"]["plant"] = {"class": plant["class"], "parameters": plant["parameters"] | {"slow_zones": zones}}
    task["simulation"]["random_seed"], task["map"] = seed, str(OUTSIDE / task["map"])
    return task
