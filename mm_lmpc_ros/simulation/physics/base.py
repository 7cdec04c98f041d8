"""What the shipped plants share: late commands, a noisy pose, and zones in which the base caps its speed."""

from abc import ABC, abstractmethod
from collections import deque
from math import ceil, exp, hypot, sqrt

import numpy as np
from pydantic import Field

from mm_lmpc_ros.files.spec import Fraction, NonNegative, Number, Spec
from mm_lmpc_ros.simulation.plant import Readings

TICK = 0.002  # s
_DRIFT_TIME = 3.0  # s, the correlation time of the position's drift


class Area(Spec):
    """An axis-aligned rectangle of the floor, m."""

    box: tuple[Number, Number, Number, Number]  # least x, least y, most x, most y

    def holds(self, x: float, y: float) -> bool:
        return self.box[0] <= x <= self.box[2] and self.box[1] <= y <= self.box[3]


class SlowZone(Area):
    """An area in which the base caps its own speed at `max_speed`, m/s."""

    max_speed: NonNegative
    share: Fraction = 1.0  # of the runs, at random, in which it holds
    from_run: int = 0
    until_run: int | None = None


class Common(Spec):
    """The parameters that all shipped plants have."""

    delay: NonNegative = Field(0.0, le=10, description="Seconds until a command acts.")
    pose_noise: NonNegative = Field(0.0, description="Standard deviation of the measured x, y and yaw; m and rad.")
    speed_noise: NonNegative = Field(
        0.0, description="Standard deviation of the measured speed, and of the yaw rate or steering angle."
    )
    drift: NonNegative = Field(0.0, description="An error of x and y that drifts over seconds, m.")
    slow_zones: list[SlowZone] = Field(
        [],
        description="Each has a `box` [x0, y0, x1, y1], a `max_speed`, and perhaps `share`, `from_run`, `until_run`.",
    )


class PhysicalRobot(ABC):
    """A `Plant` that is integrated in steps of `TICK`, with a command delay, sensor noise and slow zones."""

    axes: tuple[str, ...] = ("v", "yaw_rate")  # the states that its inputs set: the speed, the turn, and any other

    def __init__(self, parameters: Common) -> None:
        self._common = parameters

    @abstractmethod
    def _place(self, x: float, y: float, yaw: float) -> None:
        """Put the robot at this pose, m and rad, at rest."""

    @abstractmethod
    def _tick(self, *command: float) -> None:
        """Advance the physics by `TICK` under this command."""

    @abstractmethod
    def _truth(self) -> tuple[float, ...]:
        """The true x, y and yaw, and the true values of the `axes`."""

    def reset(self, start: dict[str, float], iteration: int) -> Readings:
        self._random, self._overdue = np.random.default_rng(iteration), 0.0
        self._pending = deque([(0.0,) * len(self.axes)] * round(self._common.delay / TICK))
        self._pose_error = self._common.drift * self._random.standard_normal(2)
        self._zones = [
            zone
            for zone in self._common.slow_zones
            if self._random.random() < zone.share
            and zone.from_run <= iteration
            and (zone.until_run is None or iteration <= zone.until_run)
        ]
        self._place(start["x"], start["y"], start["yaw"])
        return self._read()

    def step(self, command: dict[str, float], dt: float) -> Readings:
        self._overdue += dt  # so that a period which is no whole number of ticks does not bend time
        for _ in range(ceil(self._overdue / TICK - 0.5)):
            self._overdue -= TICK
            self._pending.append(tuple(command[f"{axis}_command"] for axis in self.axes))
            self._tick(*self._capped(*self._pending.popleft()))
        kept = exp(-dt / _DRIFT_TIME)
        fresh = self._common.drift * sqrt(1 - kept**2) * self._random.standard_normal(2)
        self._pose_error = kept * self._pose_error + fresh
        return self._read()

    def _capped(self, speed: float, turn: float, *sideways: float) -> tuple[float, ...]:
        """The command as the slow zones leave it: slower, but with the same curvature."""
        for zone in self._zones:
            if zone.holds(*self._truth()[:2]):
                share = min(zone.max_speed / max(hypot(speed, *sideways), 1e-9), 1.0)
                speed, turn = speed * share, turn * (share if "yaw_rate" in self.axes else 1.0)
                sideways = tuple(share * one for one in sideways)
        return speed, turn, *sideways

    def _read(self) -> Readings:
        names, truth = ("x", "y", "yaw", *self.axes), np.array(self._truth())
        spreads = np.repeat([self._common.pose_noise, self._common.speed_noise], [3, len(self.axes)])
        measured = (
            truth + spreads * self._random.standard_normal(len(names)) + np.pad(self._pose_error, (0, len(names) - 2))
        )
        return dict(zip(names, measured.tolist(), strict=True)), dict(zip(names, truth.tolist(), strict=True))
