"""Regulated pure pursuit (Macenski, Singh, Martín and Ginés, 2023), behind a velocity smoother."""

from cmath import exp, phase
from math import copysign, sqrt
from typing import ClassVar

import numpy as np

from benchmarks.baselines.tracker import Setting, Tracker

_CRAWL = 0.08  # m/s below which nothing regulates it


class PurePursuit(Tracker):
    """It drives the arc through a point that lies some way ahead on the path: curvature = 2 y / (x² + y²).

    It slows on tight arcs, near obstacles, and towards the goal. A base turns on the spot if that point is far aside.
    """

    SETTINGS: ClassVar[dict[str, Setting]] = Tracker.SETTINGS | {
        "lookahead_time": Setting(0.7, 0.15, 2.0),  # s
        "least_lookahead": Setting(0.4, 0.15, 1.5),  # m
        "bend_time": Setting(0.9, 0.1, 3.0),  # s; it slows on arcs of a radius below this times its top speed
        "slow_within": Setting(0.1, 0.01, 0.8),  # m of an obstacle
        "spot_angle": Setting(0.785, 0.3, 1.6),  # rad
        "spot_turn": Setting(0.6, 0.2, 1.0),  # share of the data sheet's yaw rate
    }

    def command(self, place: complex, yaw: float) -> tuple[float, float]:
        settings, path, (before, _) = self.settings, self.path, self.sent[-1]
        here = int(np.abs(path.points - place).argmin())
        lookahead = max(settings["lookahead_time"] * before, settings["least_lookahead"])
        is_beyond = np.append(np.abs(path.points[here:-1] - place) >= lookahead, True)
        carrot = (path.points[here + is_beyond.argmax()] - place) * exp(-1j * yaw)  # in the robot's frame
        curvature = 2 * carrot.imag / abs(carrot) ** 2
        slowest, fastest = max(before - self.braking * self.dt, 0.0), before + self.acceleration * self.dt
        if not self.wheelbase and abs(phase(carrot)) > settings["spot_angle"]:
            return slowest, copysign(settings["spot_turn"] * self.most_turn, carrot.imag)

        gap = self.costmap.gaps.flat[self.costmap.cells(np.array([place]))[0]]
        regulated = min(
            self.top_speed,
            1 / (settings["bend_time"] * abs(curvature) + 1e-9),
            self.top_speed * gap / settings["slow_within"],
            sqrt(2 * self.braking * max(path.left[here] - before * self.dt, 0.0)),
        )
        speed = min(max(regulated, _CRAWL, slowest), fastest)
        return speed, self.turn_for(speed, curvature)
