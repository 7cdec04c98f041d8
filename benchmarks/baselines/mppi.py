"""Model predictive path integral control (Williams et al., 2016), with critics of the kinds that Nav2's has."""

from math import exp
from typing import ClassVar

import numpy as np

from benchmarks.baselines.costmap import Costmap
from benchmarks.baselines.tracker import Setting, Tracker
from mm_lmpc_ros.arrays import Array, interpolate
from mm_lmpc_ros.task.scenario import Scenario

_SAMPLES = 1000
_CONTACT = 20.0  # s, for a sample that is in contact all the time


class Mppi(Tracker):
    """It tries noisy copies of its plan on a kinematic model, and takes their mean by the weights exp(-cost / λ).

    A cost is in seconds: the mean over the horizon of the way left, the offset from the path, and the nearness of
    obstacles. The noise is smooth in time, and drawn once, as in Nav2.
    """

    SETTINGS: ClassVar[dict[str, Setting]] = Tracker.SETTINGS | {
        "horizon": Setting(2.0, 0.8, 3.2),  # s
        "temperature": Setting(0.02, 0.002, 0.3),  # λ, s
        "speed_noise": Setting(0.25, 0.05, 0.8),  # share of the top speed
        "turn_noise": Setting(0.2, 0.04, 0.7),  # share of the most turn
        "noise_time": Setting(0.4, 0.1, 1.0),  # s between independent draws
        "turn_rate": Setting(2.0, 0.5, 8.0),  # of the most turn, a second
        "cornering": Setting(0.5, 0.1, 1.0),  # share of the data sheet's
        "lag": Setting(0.05, 0.01, 0.4),  # s, of the speed
        "path_weight": Setting(0.5, 0.02, 8.0),
        "obstacle_weight": Setting(1.0, 0.1, 10.0),
        "keep_off": Setting(0.2, 0.04, 0.8),  # m from which obstacles cost
    }

    def __init__(self, scenario: Scenario, costmap: Costmap, settings: dict[str, float]) -> None:
        super().__init__(scenario, costmap, settings)
        steps = round(settings["horizon"] / self.dt)
        draws = np.arange(0, settings["horizon"] + settings["noise_time"], settings["noise_time"])
        white = np.random.default_rng(0).standard_normal((len(draws), _SAMPLES))  # half of them for each input
        half = interpolate(self.dt * np.arange(steps), draws, white).reshape(steps, 2, -1)
        spreads = settings["speed_noise"] * self.top_speed, settings["turn_noise"] * self.most_turn
        self._noise = (np.concatenate([half, -half], axis=2) * np.reshape(spreads, (2, 1))).astype(np.float32)
        self._plan = np.zeros((steps, 2), dtype=np.float32)
        self._speed = 0.0  # the robot's, by the model
        self._costs = self._cost_of_each_cell()

    def _cost_of_each_cell(self) -> Array:
        settings, gaps, nearest = self.settings, self.costmap.gaps.ravel(), self.path.nearest
        offset = np.abs(self.costmap.places.ravel() - self.path.points[nearest])
        way = np.hypot(self.path.left[nearest], offset) + settings["path_weight"] * offset
        nearness = np.clip(1 - gaps / settings["keep_off"], 0, None) ** 2
        return way / self.top_speed + settings["obstacle_weight"] * np.minimum(nearness, 4)

    def command(self, place: complex, yaw: float) -> tuple[float, float]:
        commands, speeds = self._within_limits(self._plan[..., None] + self._noise)
        turned = self.dt * self.yaw_rate(speeds, commands[:, 1])
        courses = yaw + turned.cumsum(axis=0) - turned / 2
        ways = self.dt * speeds
        xs, ys = (ways * np.cos(courses)).cumsum(axis=0), (ways * np.sin(courses)).cumsum(axis=0)
        cells = self.costmap.cells(xs + np.complex64(1j) * ys + np.complex64(place))
        has_touched = np.logical_or.accumulate(self.costmap.gaps.take(cells) < 0)
        costs = self._costs.take(cells).mean(axis=0) + _CONTACT * has_touched.mean(axis=0)
        weights = np.exp((costs.min() - costs) / self.settings["temperature"]).astype(np.float32)
        plan = commands @ (weights / weights.sum())
        self._plan = np.vstack([plan[1:], plan[-1:]])
        speed, turn = plan[0].tolist()
        self._speed += self._response * (speed - self._speed)
        return speed, turn

    @property
    def _response(self) -> float:
        """The share of its error that the speed makes up in a step."""
        return 1 - exp(-self.dt / self.settings["lag"])

    def _within_limits(self, commands: Array) -> tuple[Array, Array]:
        """The samples, [step, input, sample], held to the limits and the ramps; and the speeds that they give."""
        np.clip(commands[:, 0], 0, self.top_speed, out=commands[:, 0])
        np.clip(commands[:, 1], -self.most_turn, self.most_turn, out=commands[:, 1])
        turn_rate = min(self.settings["turn_rate"] * self.most_turn, self.steering_rate or np.inf)
        down, up = self.dt * np.array([[[self.braking], [turn_rate]], [[self.acceleration], [turn_rate]]], np.float32)
        before, speed = np.array(self.sent[-1], np.float32)[:, None], np.float32(self._speed)
        speeds = np.empty_like(commands[:, 0])
        for step, command in enumerate(commands):
            before = np.minimum(np.maximum(command, before - down, out=command), before + up, out=command)
            speed = speeds[step] = speed + self._response * (command[0] - speed)
        most_yaw_rate = self.settings["cornering"] * self.most_cornering / (speeds + 1e-3)
        most = np.arctan(most_yaw_rate * self.wheelbase / (speeds + 1e-3)) if self.wheelbase else most_yaw_rate
        np.clip(commands[:, 1], -most, most, out=commands[:, 1])
        return commands, speeds
