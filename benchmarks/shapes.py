"""Seeded tasks for robots of any shape, each built round a way that is known to be clear."""

from typing import Any

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array

KINDS = ("unicycle", "bicycle", "omni")
_PLANTS = ("DiffDrive", "SingleTrack", "Mecanum", "SkidSteer", "SingleTrack", "Mecanum")
Task = dict[str, Any]


def outlines(model: Task, poses: Array) -> Array:
    """The robot in each pose. It shares no code with the package's check for contact."""
    if "footprint" not in model:
        return np.array(shapely.buffer(shapely.points(poses[:, :2]), model["radius"], quad_segs=32))
    (ahead, aside), cos, sin = np.transpose(model["footprint"]), np.cos(poses[:, 2:3]), np.sin(poses[:, 2:3])
    corners = np.stack([cos * ahead - sin * aside, sin * ahead + cos * aside], axis=-1)
    return np.array(shapely.polygons(poses[:, None, :2] + corners))


def least_gap(task: Task, poses: Array) -> float:
    """To the obstacles, which are polygons or circles; 0 or less on contact."""
    robots, gaps = outlines(task["model"], poses), [np.inf]
    for one in task.get("obstacles", []):
        core = shapely.Polygon(one["points"]) if "points" in one else shapely.Point(one["center"])
        gaps.append(shapely.distance(robots, core).min() - one.get("radius", 0.0))
    return float(min(gaps))


def _shape(random: np.random.Generator) -> Task:
    """A disc, a box, a polygon or a fork. The origin is anywhere along it, and a little to one side."""
    length, kind = random.uniform(0.35, 1.1), random.integers(8)
    width = length * random.uniform(0.4, 0.9)
    if not kind:
        return {"radius": width / 2}
    corners = np.array([[1.0, 1], [-1, 1], [-1, -1], [1, -1]])
    if kind in (5, 6):
        turns = (np.arange(count := random.integers(5, 10)) + random.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
        corners = np.column_stack([np.cos(turns), np.sin(turns)])
    elif kind == 7:
        corners = np.vstack([corners, [[1, -0.5], [0.3, -0.5], [0.3, 0.5], [1, 0.5]]])
    shift = [random.uniform(-0.2, 0.75), random.uniform(-0.2, 0.2)]
    return {"footprint": ((corners + shift) * [length / 2, width / 2])[:: random.choice([-1, 1])].tolist()}


def _model(random: np.random.Generator, kind: str) -> Task:
    speed = random.uniform(1.0, 3.0) if kind == "bicycle" else random.uniform(0.4, 1.6)
    model = {"type": kind, "dt": random.uniform(0.04, 0.1 if kind == "bicycle" else 0.15), "max_speed": speed}
    model |= {"max_acceleration": speed / random.uniform(0.4, 1.5), **_shape(random)}
    model["max_reverse_speed"] = speed * random.uniform(0.25, 1.0) * (random.random() < 0.85)
    if kind == "bicycle":
        steering = {"max_steering_angle": random.uniform(0.35, 0.6), "max_steering_rate": random.uniform(2.0, 4.0)}
        return (
            model
            | steering
            | {"wheelbase": random.uniform(0.25, 0.6), "max_lateral_acceleration": random.uniform(3, 8)}
        )
    sliding = {"max_lateral_speed": speed * random.uniform(0.4, 1.0)} if kind == "omni" else {}
    return model | sliding | {"max_yaw_rate": random.uniform(0.8, 2.5)}


def _witness(random: np.random.Generator, model: Task) -> Array:
    """Poses along a few arcs in either gear, with turns on the spot and slides for a robot that has them."""
    is_car, shares = model["type"] == "bicycle", np.linspace(0, 1, 60)[1:]
    bend = 0.7 * np.tan(model["max_steering_angle"]) / model["wheelbase"] if is_car else 1.2
    places, yaws = [np.zeros(1, dtype=complex)], [np.array([random.uniform(-np.pi, np.pi)])]
    for _ in range(random.integers(2, 5)):
        way = random.uniform(0.7, 3.0) * (-1 if model["max_reverse_speed"] and random.random() < 0.4 else 1) + 0j
        turn = way.real * bend * random.uniform(-1, 1) * (random.random() < 0.7)
        if not is_car and random.random() < 0.25:
            way, turn = 0j, random.uniform(-2.5, 2.5)
        elif model["type"] == "omni" and random.random() < 0.5:
            way, turn = way * np.exp(1j * random.choice([-1, 1]) * random.uniform(0.5, np.pi / 2)), 0.0
        yaws.append(yaws[-1][-1] + turn * shares)
        places.append(places[-1][-1] + np.cumsum(way / len(shares) * np.exp(1j * (yaws[-1] - turn / len(shares) / 2))))
    path = np.concatenate(places)
    return np.column_stack([path.real, path.imag, np.concatenate(yaws)])


def shaped_task(seed: int, on_physics: bool = False) -> Task:
    """Any heading at both ends, and the goal on any side. Obstacles stand 5 to 25 cm beyond the margin of a clear way.

    One task in five is in empty space, and one in five is walled in. `on_physics`, the robot is a shipped plant.
    """
    random = np.random.default_rng([16, seed])
    model = _model(random, KINDS[seed % 3])
    if on_physics and model["type"] == "bicycle":
        model |= {"wheelbase": 0.33, "max_steering_angle": 0.41, "max_steering_rate": 3.2}
    while np.hypot(*(witness := _witness(random, model))[-1, :2]) < 0.7:
        pass
    noise, yaw_noise, delay, lag = random.uniform(0, [0.015, 0.015, 0.2, 0.2]) * (random.random(4) < 0.8)
    witness[:, :2] += random.uniform(-1, 1, 2) * 10 ** random.uniform(0, 6)
    margin = 0.02 + 3 * np.hypot(noise, yaw_noise) + 0.1 * model["max_speed"] * model["dt"]
    lane = shapely.union_all(outlines(model, witness)).buffer(margin + random.uniform(0.05, 0.25))
    low, high, crowding = np.array(lane.bounds[:2]), np.array(lane.bounds[2:]), random.integers(5)
    obstacles: list[Task] = []
    for _ in range(crowding * 3):
        centre, size = random.uniform(low - 0.3, high + 0.3), random.uniform(0.1, 0.9, 2)
        if random.random() < 0.3 and (gap := lane.distance(shapely.Point(centre))) > 0.05:
            obstacles.append({"type": "circle", "center": centre.tolist(), "radius": min(gap, size[0])})
            continue
        box = shapely.affinity.rotate(shapely.box(*(centre - size), *(centre + size)), random.uniform(0, 90))
        for part in shapely.get_parts(box.difference(lane).simplify(0.01)):
            if part.area > 0.02 and not part.interiors:
                obstacles.append({"type": "polygon", "points": np.array(part.exterior.coords)[:-1].tolist()})
    if crowding == 4:
        for first, last in ((low - 0.2, (low[0], high[1])), (low - 0.2, (high[0], low[1]))):
            for corners in ((first, last), (low + high - first, low + high - last)):
                wall = shapely.box(*np.min(corners, axis=0), *np.max(corners, axis=0))
                obstacles.append({"type": "polygon", "points": np.array(wall.exterior.coords)[:-1].tolist()})
    start, goal = (dict(zip(("x", "y", "yaw"), pose.tolist(), strict=True)) for pose in witness[[0, -1]])
    if random.random() < 0.2:
        del goal["yaw"]
    tolerances = random.uniform([0.05, 0.07, 0.05], [0.12, 0.2, 0.12]) + 3 * np.array([noise, yaw_noise, 0.0])
    disturbances = {"position_noise": noise, "yaw_noise": yaw_noise, "command_delay": delay, "actuator_lag": lag}
    simulation: Task = {key: float(value) for key, value in disturbances.items()}
    simulation |= {"actuator_gain": random.uniform(0.94, 1.05), "random_seed": seed}
    if on_physics:
        parameters = {"delay": float(delay), "pose_noise": float(min(noise, yaw_noise))}
        simulation = {"position_noise": float(noise), "plant": {"class": _PLANTS[seed % 6], "parameters": parameters}}
    return {
        "model": {key: float(value) if isinstance(value, np.floating) else value for key, value in model.items()},
        "start": start,
        "goal": goal | {"v": 0.0},
        "goal_tolerance": dict(zip(("position", "yaw", "speed"), tolerances.tolist(), strict=True)),
        "obstacles": [one | {"radius": float(one["radius"])} if "radius" in one else one for one in obstacles],
        "simulation": simulation,
    }
