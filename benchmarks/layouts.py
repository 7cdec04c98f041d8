"""Seeded random tasks, as the contents of scenario files."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
import yaml
from PIL import Image


def write_scenario(folder: Path, content: dict[str, Any], name: str = "scenario.yaml") -> Path:
    path = folder / name
    path.write_text(yaml.safe_dump(content, sort_keys=False))
    return path


def _rounded(values: Any) -> Any:
    return np.round(values, 3).tolist()


def dubins_layout(seed: int, most_obstacles: int = 4) -> dict[str, Any]:
    """The paper's car, 40 to 90 m from its goal, with ellipses near the straight way."""
    random = np.random.default_rng(seed)
    length, count = random.uniform(40, 90), int(random.integers(1, most_obstacles + 1))
    room = 0.7 * length / count
    obstacles = []
    for index in range(count):
        axes = random.uniform(0.2, 0.42) * room, random.uniform(0.08, 0.22) * length
        centre = 0.15 * length + (index + 0.5) * room, random.uniform(-0.8, 0.8) * axes[1]
        obstacles.append({"type": "ellipse", "center": _rounded(centre), "semi_axes": _rounded(axes)})
    return {
        "model": {"type": "dubins", "dt": 1.0, "max_acceleration": 1.0},
        "start": {"x": 0, "y": 0, "v": 0},
        "goal": {"x": _rounded(length), "y": 0, "v": 0},
        "obstacles": obstacles,
    }


def robot_layout(seed: int) -> dict[str, Any]:
    """A noisy unicycle (even seeds) or bicycle (odd) among two to six circles and boxes."""
    random = np.random.default_rng(seed)
    speed = _rounded(random.uniform(1.5, 3.0) if seed % 2 else random.uniform(0.3, 1.2))
    model = {"radius": _rounded(random.uniform(0.1, 0.3)), "max_speed": speed}
    model["max_acceleration"] = _rounded(speed * random.uniform(0.8, 2.0))
    if seed % 2:
        model |= {"type": "bicycle", "dt": 0.05, "wheelbase": 0.33, "max_lateral_acceleration": 4.0}
        model |= {"max_steering_angle": 0.41, "max_steering_rate": 3.2}
    else:
        model |= {"type": "unicycle", "dt": 0.1, "max_yaw_rate": _rounded(random.uniform(1.0, 2.8))}
    length, bearing = 3 + speed * random.uniform(3, 5), random.uniform(-np.pi, np.pi)
    turn = np.array([[np.cos(bearing), np.sin(bearing)], [-np.sin(bearing), np.cos(bearing)]])
    obstacles: list[dict[str, Any]] = []
    for _ in range(random.integers(2, 7)):
        centre = np.array([random.uniform(0.3, 0.7), random.uniform(-0.2, 0.2)]) * length @ turn
        size = random.uniform(0.03, 0.09, 2) * length
        if random.random() < 0.5:
            obstacles.append({"type": "circle", "center": _rounded(centre), "radius": _rounded(size[0])})
        else:
            box = shapely.affinity.rotate(shapely.box(*(centre - size), *(centre + size)), random.uniform(0, 90))
            obstacles.append({"type": "polygon", "points": _rounded(box.exterior.coords[:-1])})
    goal = _rounded(length * turn[0])
    return {
        "model": model,
        "start": {"x": 0, "y": 0, "yaw": _rounded(bearing + random.uniform(-1, 1) * (0.8 if seed % 2 else np.pi))},
        "goal": {"x": goal[0], "y": goal[1], "v": 0},
        "goal_tolerance": {"position": 0.2 if seed % 2 else 0.1, "speed": 0.2 if seed % 2 else 0.1},
        "obstacles": obstacles,
        "simulation": {
            "position_noise": _rounded(random.uniform(0.005, 0.02)),
            "yaw_noise": _rounded(random.uniform(0.005, 0.02)),
            "command_delay": _rounded(random.uniform(0, 0.15)),
            "actuator_lag": _rounded(random.uniform(0, 0.15)),
            "actuator_gain": _rounded(random.uniform(0.93, 1.05)),
            "random_seed": seed,
        },
    }


def write_map(folder: Path, blocked: Any, resolution: float = 0.05, name: str = "map") -> Path:
    """A map_server map of a grid whose first row is the bottom one, with its origin at (0, 0)."""
    Image.fromarray(np.where(blocked[::-1], 0, 254).astype(np.uint8)).save(folder / f"{name}.pgm")
    keys = {"image": f"{name}.pgm", "resolution": resolution, "origin": [0, 0, 0], "negate": 0}
    return write_scenario(folder, keys | {"occupied_thresh": 0.65, "free_thresh": 0.196}, f"{name}.yaml")


def warehouse(folder: Path) -> dict[str, Any]:
    """A 2000 x 2000 map, 100 m square, with some 700 ragged pallets and 1,500 specks, crossed corner to corner."""
    random = np.random.default_rng(0)
    blocked = np.zeros((2000, 2000), dtype=bool)
    for row in range(100, 1880, 66):
        for column in range(100, 1880, 66):
            top, left = row + int(random.integers(16)), column + int(random.integers(16))
            height, width = random.integers(16, 32, 2).tolist()
            blocked[top - 1 : top + height + 1, left - 1 : left + width + 1] = (
                random.random((height + 2, width + 2)) < 0.3
            )
            blocked[top : top + height, left : left + width] = True
    blocked[tuple(random.integers(90, 1910, (2, 1500)))] = True
    return {
        "model": {
            "type": "unicycle",
            "dt": 0.1,
            "radius": 0.25,
            "max_speed": 1,
            "max_acceleration": 1,
            "max_yaw_rate": 1.5,
        },
        "start": {"x": 3, "y": 3},
        "goal": {"x": 97, "y": 96, "v": 0},
        "goal_tolerance": {"position": 0.15, "speed": 0.1},
        "map": write_map(folder, blocked).name,
        "simulation": {"position_noise": 0.01, "yaw_noise": 0.01, "command_delay": 0.1},
    }
