"""Seeded robots with random physics, of which their owners know only the data sheet, and a task for each."""

from typing import Any

import numpy as np
import shapely

KINDS = ("DiffDrive", "SkidSteer", "SingleTrack")


class _Dice:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng([12, seed])

    def __call__(self, low: float, high: float) -> float:
        return round(float(self.random.uniform(low, high)), 4)

    def chance(self, share: float) -> bool:
        return bool(self.random.random() < share)


def unknown_robot(seed: int) -> dict[str, Any]:
    """The kinds take turns. Every other three drive a winding corridor, and the rest among scattered obstacles."""
    dice, kind = _Dice(seed), KINDS[seed % 3]
    model, physics = {"DiffDrive": _diff_drive, "SkidSteer": _skid_steer, "SingleTrack": _car}[kind](dice)
    physics |= {"pose_noise": dice(0.002, 0.015), "speed_noise": dice(0, 0.015), "drift": dice(0, 0.015)}
    noise, speed, is_car = physics["pose_noise"] + physics["drift"], model["max_speed"], kind == "SingleTrack"
    tolerance = dice(0.3, 0.45) if is_car else dice(0.06, 0.1) + 2 * noise + 0.04 * speed
    behind = model["radius"] + tolerance + dice(0.15, 0.4)  # from the goal to a wall
    line, obstacles = (_corridor if seed % 6 >= 3 else _scattered)(dice, model, behind)

    def area(size: float) -> list[float]:
        centre = line.interpolate(dice(0.3, 0.8), normalized=True)
        return list(centre.buffer(size * line.length).bounds)

    if not is_car and dice.chance(0.6 if kind == "SkidSteer" else 0.25):
        physics["patches"] = [{"box": area(dice(0.1, 0.2)), "friction": dice(0.2, 0.4)}]
    if dice.chance(0.2):
        physics["slow_zones"] = [{"box": area(dice(0.05, 0.12)), "max_speed": speed * dice(0.3, 0.6)}]
    x, y = line.coords[-1]
    return {
        "model": model,
        "start": {"x": 0, "y": 0, "yaw": dice(-1, 1) * (0.3 if is_car else 2.0)},
        "goal": {"x": x, "y": y, "v": 0},
        "goal_tolerance": {"position": tolerance, "speed": 0.3 if is_car else 0.1},
        "obstacles": [
            {"type": "polygon", "points": np.round(one.exterior.coords[:-1], 4).tolist()} for one in obstacles
        ],
        "simulation": {"position_noise": round(noise, 2), "plant": {"class": kind, "parameters": physics}},
        "learning": {"routes": 2},
    }


def _diff_drive(dice: _Dice) -> tuple[dict[str, Any], dict[str, Any]]:
    limits = {"max_speed": dice(0.5, 1.5), "max_acceleration": dice(1.0, 2.5), "max_yaw_rate": dice(1.2, 2.8)}
    ramps = {"acceleration": dice(0.5, 1.6), "yaw_acceleration": dice(1.5, 5.0)}
    physics = {"delay": dice(0, 0.3), "wear": dice(0, 0.05), "mass": dice(2, 10), "friction": dice(0.5, 1.0)}
    return {"type": "unicycle", "dt": 0.1, "radius": dice(0.15, 0.25)} | limits, physics | ramps


def _skid_steer(dice: _Dice) -> tuple[dict[str, Any], dict[str, Any]]:
    limits = {"max_speed": dice(1.2, 2.2), "max_acceleration": dice(2.0, 4.0), "max_yaw_rate": dice(2.0, 3.5)}
    ramps = {"acceleration": dice(1.2, 3.5), "yaw_acceleration": dice(4.0, 10.0)}
    physics = {"delay": dice(0, 0.2), "track_multiplier": dice(1, 1.7), "mass": dice(14, 30), "friction": dice(0.5, 1)}
    return {"type": "unicycle", "dt": 0.1, "radius": 0.33} | limits, physics | ramps


def _car(dice: _Dice) -> tuple[dict[str, Any], dict[str, Any]]:
    limits = {"max_speed": dice(4, 8), "max_acceleration": dice(4, 8), "max_lateral_acceleration": dice(7, 11)}
    steering = {"wheelbase": 0.33, "max_steering_angle": 0.41, "max_steering_rate": 3.2}
    servo = {"steering_offset": dice(-0.03, 0.03), "steering_gain": dice(0.85, 1.15)}
    physics = {"delay": dice(0, 0.12), "friction": dice(0.55, 1.1), "stiffness": dice(3.5, 6.5)}
    return {"type": "bicycle", "dt": 0.05, "radius": 0.2} | limits | steering, physics | servo


def _scattered(dice: _Dice, model: dict[str, Any], behind: float) -> tuple[Any, list[Any]]:
    length = 3 + model["max_speed"] * dice(3, 4)
    obstacles = [shapely.box(length + behind, -2, length + behind + 0.3, 2)]
    for _ in range(dice.random.integers(3, 7)):
        x, y, half = length * dice(0.3, 0.7), length * dice(-0.2, 0.2), length * dice.random.uniform(0.03, 0.08, 2)
        obstacles.append(
            shapely.affinity.rotate(shapely.box(x - half[0], y - half[1], x + half[0], y + half[1]), dice(0, 90))
        )
    return shapely.LineString([(0, 0), (length, 0)]), obstacles


def _corridor(dice: _Dice, model: dict[str, Any], behind: float) -> tuple[Any, list[Any]]:
    """Straights and three bends of up to 150°, between two walls that meet behind the start and the goal."""
    speed, is_car = model["max_speed"], model["type"] == "bicycle"
    half = model["radius"] + (dice(0.6, 1.3) if is_car else dice(0.3, 0.8))
    while True:
        headings, step = [0.0], 0.1
        for bend in range(4):
            headings += [headings[-1]] * round((0.7 + speed * dice(0.4, 1.0)) / step)
            turn, radius = dice(0.8, 2.6) * dice.random.choice([-1, 1]), half + dice(0.1, 0.4) * speed
            headings += list(headings[-1] + np.linspace(0, turn, round(abs(turn) * radius / step) * (bend < 3)))
        points = np.cumsum(step * np.column_stack([np.cos(headings), np.sin(headings)]), axis=0) - (step, 0)
        line = shapely.LineString(points).simplify(0.01)
        beyond = points[-1] + behind * (points[-1] - points[-2]) / step
        lane = shapely.LineString([(-half, 0), *line.coords, beyond])
        if lane.buffer(half + 0.2, cap_style="flat").area > 0.995 * lane.length * 2 * (half + 0.2):  # no crossing
            ring = shapely.get_coordinates(lane.buffer(half + 0.05, cap_style="flat", quad_segs=4).exterior)
            halves = ring[: len(ring) // 2 + 1], ring[len(ring) // 2 :]
            return line, [shapely.LineString(part).buffer(0.05, quad_segs=1) for part in halves]
