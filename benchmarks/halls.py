"""Seeded halls with shelves, a robot in each, and goals to send it to."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from benchmarks.unknown_robots import unknown_robot

KINDS = ("base", "skid-steer", "car", "cart", "mecanum", "base with a laser")
_SIZE = (18.0, 12.0)  # m
_AISLE = 1.6  # m that shelves leave between each other and the walls, at least
_CART = [[0.55, 0.24], [-0.2, 0.24], [-0.2, -0.24], [0.55, -0.24]]
Task = dict[str, Any]


def _polygon(shape: shapely.Polygon) -> Task:
    return {"type": "polygon", "points": np.round(shape.exterior.coords[:-1], 3).tolist()}


def hall(seed: int) -> Task:
    """The kinds of robot take turns. For the one with a laser, every third shelf is missing from the map."""
    kind, random, (width, height) = KINDS[seed % len(KINDS)], np.random.default_rng([28, 1, seed]), _SIZE
    task = unknown_robot(3 * seed + {"skid-steer": 1, "car": 2}.get(kind, 0))
    model, plant = task["model"], task["simulation"]["plant"]
    plant["parameters"] = {key: value for key, value in plant["parameters"].items() if not isinstance(value, list)}
    if kind == "car":
        model["max_speed"] /= 2
    if kind == "cart":
        model["footprint"] = _CART
        del model["radius"]
    if kind == "mecanum":
        model |= {"type": "omni", "radius": 0.33, "max_lateral_speed": 0.7 * model["max_speed"]}
        common = ("delay", "pose_noise", "speed_noise", "drift")
        plant |= {"class": "Mecanum", "parameters": {key: plant["parameters"][key] for key in common}}
    shelves: list[shapely.Polygon] = []
    inside = shapely.box(_AISLE, _AISLE, width - _AISLE, height - _AISLE)
    for _ in range(40):
        centre, half = random.uniform((0, 0), _SIZE), random.uniform((0.3, 0.3), (2.2, 0.7))
        shelf = shapely.affinity.rotate(shapely.box(*(centre - half), *(centre + half)), random.choice([0, 90, 25]))
        if inside.contains(shelf) and all(shelf.distance(other) > _AISLE for other in shelves):
            shelves.append(shelf)
    corners = np.array([(0, 0), (width, 0), (width, height), (0, height), (0, 0)])
    walls = [shapely.LineString(corners[side : side + 2]).buffer(0.05, cap_style="square") for side in range(4)]
    if kind == "base with a laser":
        laser = {"range": 8.0, "beams": 360, "field_of_view": float(random.choice([4.71, 6.28])), "noise": 0.01}
        task["simulation"] |= {"laser": laser, "unmapped": list(map(_polygon, shelves[::3]))}
        del shelves[::3]
    task["goal_tolerance"]["yaw"] = 0.3 if kind == "car" else 0.15
    del task["goal"], task["learning"]
    return task | {"start": {"x": 0.9, "y": 0.9, "yaw": 0.4}, "obstacles": list(map(_polygon, [*walls, *shelves]))}


def random_goals(task: Task, seed: int) -> Iterator[Task]:
    """Without end. Each has 0.75 m of room, and a third of them a yaw."""
    random = np.random.default_rng([28, 2, seed])
    things = [*task["obstacles"], *task["simulation"].get("unmapped", [])]
    taken = shapely.union_all([shapely.Polygon(thing["points"]) for thing in things])
    while True:
        x, y = random.uniform((0, 0), _SIZE).round(2).tolist()
        if taken.distance(shapely.Point(x, y)) > 0.75:
            yaw = {"yaw": round(float(random.uniform(-3.1, 3.1)), 2)}
            yield {"x": x, "y": y} | (yaw if random.random() < 1 / 3 else {})
