"""A robot in continuous time. It shares no equation with the package's models, and knows nothing of their steps."""

from collections import deque
from math import ceil, copysign, cos, exp, inf, sin, tan
from typing import Any

import numpy as np

from mm_lmpc_ros.simulation.plant import Readings

_TICK = 0.004  # s, at most


class ContinuousPlant:
    """Each command takes over at the very moment that its delay ends. Lags and rate limits hold at every instant."""

    def __init__(self, content: dict[str, Any]) -> None:
        """`content` is that of a scenario file with a robot that starts at rest."""
        self._model, self._settings = content["model"], content["simulation"]
        self._turn = "steering" if "wheelbase" in self._model else "yaw_rate"
        self._axes = ["v", self._turn, *["v_lateral"] * ("max_lateral_speed" in self._model)]

    def reset(self, start: dict[str, float], iteration: int) -> Readings:
        self._random = np.random.default_rng([self._settings.get("random_seed", 0), iteration])
        self._now, self._set_points = 0.0, [0.0, 0.0, 0.0]
        self._pending: deque[tuple[float, list[float]]] = deque()
        self.state = np.array([start["x"], start["y"], start["yaw"], 0.0, 0.0, 0.0])
        self.poses = [(start["x"], start["y"], start["yaw"])]  # at every tick
        return self._read()

    def step(self, command: dict[str, float], dt: float) -> Readings:
        gain = self._settings.get("actuator_gain", 1.0)
        commands = [gain * command.get(f"{axis}_command", 0.0) for axis in ("v", self._turn, "v_lateral")]
        self._pending.append((self._now + self._settings.get("command_delay", 0.0), commands))
        end = self._now + dt
        while self._pending and self._pending[0][0] < end:
            self._drive_until(self._pending[0][0])
            self._set_points = self._pending.popleft()[1]
        self._drive_until(end)
        return self._read()

    def _drive_until(self, moment: float) -> None:
        model, lag, ticks = self._model, self._settings.get("actuator_lag", 0.0), ceil((moment - self._now) / _TICK)
        if ticks <= 0:
            return
        tick, self._now = (moment - self._now) / ticks, moment
        response = 1 - exp(-tick / lag) if lag else 1.0
        wanted_speed, wanted_turn, wanted_aside = self._set_points
        x, y, yaw, speed, turn, aside = self.state.tolist()
        for _ in range(ticks):
            is_braking = (wanted_speed - speed) * speed < 0
            rate = model.get("max_deceleration" if is_braking else "max_acceleration", model["max_acceleration"])
            change = _within(response * (wanted_speed - speed), rate * tick)
            turn += _within(response * (wanted_turn - turn), model.get("max_steering_rate", inf) * tick)
            mean_speed, speed, yaw_rate = speed + change / 2, speed + change, turn
            if "wheelbase" in model:  # past its grip, a car slides straight on
                most = model.get("max_lateral_acceleration", inf) / max(abs(mean_speed), 1e-9)
                yaw_rate = _within(mean_speed * tan(turn) / model["wheelbase"], most)
            slide = _within(response * (wanted_aside - aside), model["max_acceleration"] * tick)
            mean_aside, aside = aside + slide / 2, aside + slide
            course, yaw = yaw + yaw_rate * tick / 2, yaw + yaw_rate * tick
            x, y = x + mean_speed * cos(course) * tick, y + mean_speed * sin(course) * tick
            x, y = x - mean_aside * sin(course) * tick, y + mean_aside * cos(course) * tick
            self.poses.append((x, y, yaw))
        self.state = np.array([x, y, yaw, speed, turn, aside])

    def _read(self) -> Readings:
        position, yaw, speed = (self._settings.get(f"{name}_noise", 0.0) for name in ("position", "yaw", "speed"))
        names = ("x", "y", "yaw", *self._axes)
        true = self.state[: len(names)]
        measured = true + self._random.normal(0, [position, position, yaw, speed, 0.0, speed][: len(names)])
        return dict(zip(names, measured, strict=True)), dict(zip(names, true, strict=True))


def _within(value: float, most: float) -> float:
    return copysign(min(abs(value), most), value)
