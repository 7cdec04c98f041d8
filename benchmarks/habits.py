"""Seeded unknown robots with the habits of real ones, which `quirks.py` among the outside plants gives them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.common import OUTSIDE
from benchmarks.unknown_robots import KINDS, unknown_robot

QUIRKS = OUTSIDE.parent / "plants" / "quirks.py"
RUNS = 8

Task = dict[str, Any]
Draw = Callable[[float, float], float]
Habit = Callable[[Task, Draw], dict[str, Any]]  # gives the plant's parameters, and may change the task


def _wheel_limit(task: Task, draw: Draw) -> dict[str, Any]:
    return {"wheel_speed": task["model"]["max_speed"] * draw(0.6, 1.1), "keeps_curve": draw(0, 1) < 0.5}


def _slope(task: Task, draw: Draw) -> dict[str, Any]:
    x, y = draw(0.3, 0.7) * task["goal"]["x"], draw(0.3, 0.7) * task["goal"]["y"]
    return {"box": [x - 1.5, y - 1.5, x + 1.5, y + 1.5], "degrees": draw(2, 5), "downhill": draw(-3.14, 3.14)}


def _payload(task: Task, draw: Draw) -> dict[str, Any]:
    """Its task becomes a shuttle, loaded one way and empty the other."""
    goal = task.pop("goal")
    task["tour"], ends = [{"name": "far", "x": goal["x"], "y": goal["y"]}], [[0, 0], [goal["x"], goal["y"]]]
    del task["start"]["yaw"]
    loads_at, unloads_at = ends if draw(0, 1) < 0.5 else ends[::-1]
    return {"loads_at": loads_at, "unloads_at": unloads_at, "weight": draw(1.3, 2.5)}


def _esc(task: Task, draw: Draw) -> dict[str, Any]:
    """Its owner knows roughly how it brakes."""
    brakes = draw(1.0, 6.0)
    task["model"]["max_deceleration"] = brakes * draw(1.0, 1.3)
    return {"least_speed": draw(0.2, 0.6), "brakes": brakes, "rounds_up": draw(0, 1) < 0.5}


def _jitter(task: Task, draw: Draw) -> dict[str, Any]:
    least = draw(0.0, 0.05)
    return {"least_delay": least, "most_delay": least + draw(0.03, 0.16), "dropped": draw(0, 0.15)}


def _late_pose(task: Task, draw: Draw) -> dict[str, Any]:
    least = draw(0.02, 0.1)
    return {"least_age": least, "most_age": least + draw(0.0, 0.05)}


def _amcl(task: Task, draw: Draw) -> dict[str, Any]:
    spread = draw(0.01, 0.04)
    _declare(task, spread)
    return {"spread": spread, "yaw_spread": draw(0.01, 0.03), "every": draw(0.25, 0.5)}


def _pose_bias(task: Task, draw: Draw) -> dict[str, Any]:
    most = draw(0.02, 0.08)
    _declare(task, most / 2)
    return {"most": most, "length": draw(3, 8), "phase": draw(0, 6.28)}


def _declare(task: Task, error: float) -> None:
    """The owner declares a localiser's standard deviation, m, and asks for no more precision than that allows."""
    task["simulation"]["position_noise"] = round(float(np.hypot(task["simulation"]["position_noise"], error)), 3)
    task["goal_tolerance"]["position"] += 2 * error


def _mopped(task: Task, draw: Draw) -> dict[str, Any]:
    friction = task["simulation"]["plant"]["parameters"]["friction"]
    return {"wet": friction * draw(0.5, 0.9), "from_run": int(draw(4, RUNS))}


HABITS: dict[str, dict[str, Habit]] = {
    "DiffDrive": {
        "DeadBand": lambda _, draw: {
            "least_speed": draw(0.02, 0.1),
            "least_yaw_rate": draw(0.05, 0.3),
            "at_rest": draw(0, 1) < 0.5,
        },
        "WheelLimit": _wheel_limit,
        "JerkLimit": lambda _, draw: {"jerk": draw(1.5, 5), "yaw_jerk": draw(5, 15)},
        "CasterFlip": lambda _, draw: {"kick": draw(0.03, 0.1)},
        "WeakMotors": lambda _, draw: {"push": draw(0.7, 2.0)},
        "Slope": _slope,
        "Payload": _payload,
        "PayloadOnRamps": _payload,
        "SafetyStops": lambda _, draw: {"every": draw(10, 30), "shortest": 1.0, "longest": draw(2, 8)},
        "Jitter": _jitter,
        "LatePose": _late_pose,
        "FilteredSpeeds": lambda _, draw: {"window": draw(0.1, 0.3)},
        "Amcl": _amcl,
        "PoseBias": _pose_bias,
        "Mopped": _mopped,
    },
    "SkidSteer": {"MoppedSkidSteer": _mopped},
    "SingleTrack": {
        "Backlash": lambda _, draw: {"play": draw(0.005, 0.03)},
        "HobbyEsc": _esc,
        "JitterCar": _jitter,
        "LatePoseCar": _late_pose,
    },
}
_ALL = [(kind, name) for kind, habits in HABITS.items() for name in habits]


def habit_of(seed: int) -> str:
    return _ALL[seed % len(_ALL)][1]


def robot_with_habits(seed: int) -> Task:
    """The habits take turns, each on a robot and a task of `unknown_robot`. Every third robot has a laser."""
    (kind, name), random = _ALL[seed % len(_ALL)], np.random.default_rng([29, seed])
    task = unknown_robot(6 * seed + KINDS.index(kind) + 3 * int(random.integers(2)))
    plant = task["simulation"]["plant"]
    plant["parameters"] |= HABITS[kind][name](task, lambda low, high: round(float(random.uniform(low, high)), 4))
    plant |= {"file": str(QUIRKS), "class": name}
    if seed % 3 == 0:
        view = float(random.choice([4.71, 6.28]))
        task["simulation"]["laser"] = {"range": 12.0, "beams": 360, "field_of_view": view, "noise": 0.01}
    task["simulation"]["random_seed"], task["learning"]["iterations"] = seed, RUNS
    return task
