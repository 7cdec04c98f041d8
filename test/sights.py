"""Scans of made-up surroundings, and tasks whose maps leave something out."""

import numpy as np
from support import box

from benchmarks.common import load
from mm_lmpc_ros.simulation.surroundings import Surroundings

ROBOT = {"type": "unicycle", "dt": 0.1, "radius": 0.21, "max_speed": 1.3, "max_acceleration": 1.7, "max_yaw_rate": 2.3}
LASER = {"range": 6.3, "beams": 311, "noise": 0.008}
PLANT = {"class": "DiffDrive", "parameters": {"delay": 0.07, "pose_noise": 0.007, "acceleration": 1.6}}


def task(*unmapped, laser=None, length=4.3, plant=None, **keys):
    """Along x. Without a `plant`, the model stands in, which is quicker."""
    simulation = {"position_noise": 0.007, "laser": LASER | (laser or {}), "unmapped": list(unmapped), "plant": plant}
    ends = {"start": {"x": 0, "y": 0, "yaw": 0.03}, "goal": {"x": length, "y": 0, "v": 0}}
    return {"model": ROBOT, "goal_tolerance": {"position": 0.13, "speed": 0.1}, "simulation": simulation} | ends | keys


def walker(start, end, speed, head_start=0.0):
    walk = {"walks_to": list(end), "speed": speed, "head_start": head_start}
    return {"type": "circle", "center": list(start), "radius": 0.23, **walk}


def walls(left, bottom, right, top):
    sides = [box(left, y - 0.05, right, y + 0.05) for y in (bottom, top)]
    return sides + [box(x - 0.05, bottom, x + 0.05, top) for x in (left, right)]


class Sights:
    def __init__(self, *unmapped, laser=None, **keys):
        self.scenario = load(task(*unmapped, laser=laser, **keys))
        self.surroundings, self._random = Surroundings(self.scenario), np.random.default_rng(3)

    def scan(self, x=0.0, y=0.0, yaw=0.0, seconds=0.0, pose_noise=0.0):
        pose = np.array([x, y, yaw])
        return self.surroundings.scan(pose + pose_noise * self._random.standard_normal(3), pose, seconds)

    def drive(self, seconds, speed=0.0, dt=0.1, pose_noise=0.007):
        """Scans from a robot that goes along x."""
        return [self.scan(speed * now, 0.0, 0.03, now, pose_noise) for now in np.arange(0, seconds, dt)]
