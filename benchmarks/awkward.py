"""10,000 runs: five on each of 2,000 robots and tasks in which no value is a round one."""

import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from benchmarks.common import in_parallel, load, show
from benchmarks.continuous_plant import ContinuousPlant
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator

TASKS, RUNS = 2000, 5


def awkward_task(seed: int) -> dict[str, Any]:
    """A unicycle (even seeds) or bicycle (odd), up to three obstacles, and a wall close behind the goal."""
    random = np.random.default_rng([11, seed])

    def between(low: float, high: float) -> float:
        return float(random.uniform(low, high))

    def spread(low: float, high: float) -> float:
        return float(np.exp(between(np.log(low), np.log(high))))

    def often(high: float) -> float:
        return between(0, high) * bool(random.random() < 0.8)

    is_car = bool(seed % 2)
    dt, speed = (spread(0.02, 0.2), spread(1.0, 8.0)) if is_car else (spread(0.02, 0.5), spread(0.2, 2.0))
    speed, radius = min(speed, 0.8 / dt), between(0.1, 0.35)
    acceleration = speed / spread(0.3, 2.5)
    braking = acceleration * spread(0.6, 2.0)
    model = {"dt": dt, "radius": radius, "max_speed": speed, "max_acceleration": acceleration}
    model |= {"max_deceleration": braking, "max_reverse_speed": speed * between(0.2, 1.0)}
    if is_car:
        steering = {"max_steering_angle": between(0.35, 0.6), "max_steering_rate": between(2.0, 4.0)}
        grip = {"wheelbase": between(0.25, 0.4), "max_lateral_acceleration": between(3.0, 9.0)}
        kind = {"type": "bicycle", **steering, **grip}
    else:
        kind = {"type": "unicycle", "max_yaw_rate": between(0.8, 3.0)}
    noise, speed_noise = often(0.025), often(0.02) * speed
    tolerance = between(0.05, 0.1) + 3 * noise + speed * between(0.02, 0.04)

    # The task is laid out along the x axis, and then turned and moved as a whole.
    length = (5.0 if is_car else 2.0) + speed * between(1.5, 3.0)
    bearing, origin = between(-np.pi, np.pi), random.uniform(-1, 1, 2) * 10 ** between(0, 7)
    turn = np.array([[np.cos(bearing), np.sin(bearing)], [-np.sin(bearing), np.cos(bearing)]])

    def placed(points: Any) -> Any:
        return (origin + np.array(points) @ turn).tolist()

    wall = length + radius + tolerance + between(0.05, 0.15)
    obstacles = [{"type": "polygon", "points": placed([[wall, -2], [wall + 0.3, -2], [wall + 0.3, 2], [wall, 2]])}]
    for _ in range(random.integers(4)):
        centre, size = (
            np.array([between(0.4, 0.6), between(-0.15, 0.15)]) * length,
            random.uniform(0.03, 0.09, 2) * length,
        )
        if random.random() < 0.5:
            obstacles.append({"type": "circle", "center": placed(centre), "radius": float(size[0])})
        else:
            box = shapely.affinity.rotate(shapely.box(*(centre - size), *(centre + size)), between(0, 90))
            obstacles.append({"type": "polygon", "points": placed(box.exterior.coords[:-1])})
    start, goal = placed([[0, 0], [length, 0]])
    return {
        "model": kind | model,
        "start": {"x": start[0], "y": start[1], "yaw": bearing + between(-1, 1) * (0.7 if is_car else np.pi)},
        "goal": {"x": goal[0], "y": goal[1], "v": 0},
        "goal_tolerance": {"position": tolerance, "speed": 3 * speed_noise + speed * between(0.03, 0.1)},
        "obstacles": obstacles,
        "simulation": {
            "position_noise": noise,
            "yaw_noise": often(0.025),
            "speed_noise": speed_noise,
            "command_delay": often(0.3),
            "actuator_lag": often(0.3),
            "actuator_gain": between(0.92, 1.06),
            "random_seed": seed,
        },
        "learning": {"routes": 1},
    }


@dataclass(frozen=True)
class Outcome:
    run: Rollout
    clearance: float  # the least, m; on the continuous plant, at any instant
    speeds: Array  # the true ones


def outcomes(content: dict[str, Any], runs: int, continuous: bool) -> list[Outcome]:
    """From an empty store, on the built-in plant or the continuous one."""
    scenario = load(content, iterations=runs)
    plant, found = ContinuousPlant(content) if continuous else None, []
    with tempfile.TemporaryDirectory() as folder, Experience(scenario, Path(folder)) as experience:
        for run in iterate(scenario, experience, simulator=Simulator(scenario, plant)):
            truth = actual_states(run)
            clearances = scenario.world.clearance(np.array(plant.poses) if plant else scenario.poses(truth))
            found.append(Outcome(run, clearances.min(), scenario.system.speed(truth)))
    return found


def is_continuous(seed: int) -> bool:
    return seed % 4 >= 2


def case(seed: int) -> list[tuple[bool, bool, bool, float, float]]:
    content = awkward_task(seed)
    rows = []
    for outcome in outcomes(content, RUNS, is_continuous(seed)):
        run = outcome.run
        speeds = outcome.speeds[len(outcome.speeds) // 2 :]
        fastest = np.abs(speeds).argmax()  # its gear is the one that the robot means to arrive in
        backs_up = (np.sign(speeds[fastest]) * speeds[fastest:]).min() < -content["goal_tolerance"]["speed"]
        share = float(np.percentile(run.step_seconds, 99)) / content["model"]["dt"]
        rows.append((outcome.clearance <= 0, not run.success, backs_up, outcome.clearance, share))
    return rows


def main() -> None:
    groups: dict[tuple[str, str], list[Any]] = defaultdict(list)
    for seed, rows in enumerate(in_parallel(case, range(TASKS))):
        if any(touched or failed for touched, failed, *_ in rows):
            print(f"awkward_task({seed}) has a contact or a failed run")
        groups["continuous" if is_continuous(seed) else "built-in", "bicycle" if seed % 2 else "unicycle"] += rows
    table = []
    for labels, rows in groups.items():
        contacts, failures, backs_up, clearances, loads = np.array(rows).T
        counts = [len(rows), *(int(flags.sum()) for flags in (contacts, failures, backs_up))]
        table.append([*labels, *counts, clearances.min(), np.median(loads)])
    headings = ["runs", "contacts", "failed runs", "backed up", "least true clearance, m", "median p99 step / period"]
    show(["plant", "model", *headings], table)
