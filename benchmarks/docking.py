"""Shuttles with a yaw at each stop: where the robot comes to rest once it is sent zero."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.common import in_parallel, learn, load, show
from benchmarks.unknown_robots import unknown_robot

PLANTS = ("DiffDrive", "SkidSteer", "Mecanum")
SEEDS, LEGS = range(100, 136), 8  # none was tuned on
_WAIT = 2.0  # s at each stop


@dataclass(frozen=True)
class Halt:
    seconds: float  # that the leg took
    has_arrived: bool
    yaw_rate: float  # on arrival, rad/s
    offset: float  # at rest: the larger of the position's and the yaw's, as a share of its tolerance


def docking_task(seed: int) -> dict[str, Any]:
    """One of the unknown bases, on an open floor. The plants take turns, and every other base has a footprint."""
    uniform, plant = np.random.default_rng([27, seed]).uniform, PLANTS[seed % 3]
    robot = unknown_robot(3 * seed + (plant == "SkidSteer"))
    model, physics = robot["model"], robot["simulation"]["plant"]["parameters"]
    physics = {key: value for key, value in physics.items() if key not in ("patches", "slow_zones", "drift")}
    if plant == "Mecanum":
        model |= {"type": "omni", "max_lateral_speed": 0.7 * model["max_speed"]}
        del physics["mass"], physics["friction"]
    if seed % 2:
        model |= {"radius": 0, "footprint": [[0.4, 0.27], [-0.3, 0.27], [-0.3, -0.27], [0.4, -0.27]]}
    noise, start = physics["pose_noise"], {"x": 0, "y": 0, "yaw": uniform(-3, 3)}
    dock = {"x": uniform(2, 4), "y": uniform(-1, 1), "yaw": uniform(-3, 3)}
    tolerance = {"position": 3 * noise + uniform(0.02, 0.1), "yaw": 3 * noise + uniform(0.02, 0.15)}
    return {
        "model": model,
        "start": start,
        "tour": [dock | {"name": "dock", "wait": _WAIT}, start | {"name": "home", "wait": _WAIT}],
        "goal_tolerance": tolerance | {"speed": uniform(0.05, 0.1)},
        "simulation": {"position_noise": noise, "plant": {"class": plant, "parameters": physics}},
        "learning": {"routes": 1},
    }


def halts(task: dict[str, Any], legs: int) -> list[Halt]:
    """A leg begins where the one before it came to rest."""
    scenario, found = load(task, iterations=legs + 1), []
    for leg, following in pairwise(learn(scenario)):
        assert leg.true_states is not None and following.true_states is not None
        goal, end = scenario.on_leg(leg.leg).goal, leg.true_states[-1]
        x, y, yaw = goal.offset(following.true_states[0] if leg.success else end)[:3] / goal.tolerance[:3]
        found.append(Halt(leg.cost, leg.success, abs(end[-1]), max(np.hypot(x, y), abs(yaw))))
    return found


def main() -> None:
    found = dict(zip(SEEDS, in_parallel(lambda seed: halts(docking_task(seed), LEGS), SEEDS), strict=True))
    rows = []
    for index, plant in enumerate(PLANTS):
        robots = [legs for seed, legs in found.items() if seed % len(PLANTS) == index]
        every, late = (
            [halt for legs in robots for halt in legs],
            [halt for legs in robots for halt in legs[LEGS // 2 :]],
        )
        counts = [len(every), sum(not halt.has_arrived for halt in every), sum(halt.offset > 1 for halt in every)]
        worst = [max(halt.offset for halt in every), max(halt.yaw_rate for halt in every)]
        rows.append([plant, *counts, *worst, *np.percentile([halt.seconds for halt in late], [50, 90])])
    worst_of = ["largest offset / tolerance", "fastest turn on arrival, rad/s"]
    show(["plant", "legs", "failed", "at rest outside the goal", *worst_of, "median of legs 5 to 8, s", "p90"], rows)
