"""Slowing down within a run, when the robot is not where it was predicted to be."""

from collections import deque

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.explanation import Limit
from mm_lmpc_ros.dynamics.names import SPEED, YAW
from mm_lmpc_ros.dynamics.response.response import CORNERING, DELAY, rate_of
from mm_lmpc_ros.estimation.envelope import AFTER_A_SLIDE, CAP_PROBE, Envelope
from mm_lmpc_ros.estimation.evidence import HELD_SHARE, reaction_periods, tolerated_lateral_error
from mm_lmpc_ros.estimation.robot_filter import RobotFilter
from mm_lmpc_ros.estimation.run_log import ACROSS

_ALARMING = 1.3  # factor on the tolerated lateral prediction error that raises an alarm
_FORESIGHT = 0.2  # s for which an error of the heading is taken to go on
_SLOWER = 0.75  # share of the present speed that an alarm leaves
_CALMING = 0.8  # s after an alarm until the robot may speed up again
_CAUTIOUS_FOR = 4.0  # s after an alarm in which the margin returns to the usual
_HELD_AFTER = 0.25  # s of falling short, from which the robot is sent less
_STANDING = 0.1  # share of the first run's speed
_GAINING = 0.2  # share of its acceleration, with which a slow robot is only late


class ResidualMonitor:
    """A monitor that lowers the limits when the state leaves its open-loop prediction from a reaction time ago."""

    def __init__(self, robot_filter: RobotFilter, envelope: Envelope) -> None:
        self._filter, self._envelope, self._dt = robot_filter, envelope, envelope.response.robot.dt
        self._velocity = robot_filter.velocity
        self._delay, self._noise = envelope.identified.estimates[DELAY], envelope.identified.noise
        self._earlier: deque[Array] = deque(maxlen=reaction_periods(self._delay, self._dt))
        self._gain, self._held_for, self._calm_for = 1.0, 0.0, np.inf
        self.predicted = np.zeros((0, 0))  # the states from a reaction time ago until now, predicted open loop
        self.cause = Limit.PREDICTION_ERROR  # for which `speed` was last lowered
        self.speed = envelope.allowed["v"]  # m/s, the most that may be commanded
        self.cornering = envelope.allowed[CORNERING]  # m/s²; after a slide at this limit, less for the rest of the run

    @property
    def is_held(self) -> bool:
        """Whether something keeps the robot below its command: a speed cap, a hand, or a dead man's switch."""
        return self._held_for > 0

    @property
    def caution(self) -> float:
        """The caution, as in the traction map: 1 at an alarm, and falling to 0 after it."""
        return max(1 - self._calm_for / _CAUTIOUS_FOR, 0.0)

    def forget(self) -> None:
        """Drop the earlier states, after a gap in the measurements or a jump of the pose."""
        self._earlier.clear()

    def take_over(self, before: "ResidualMonitor") -> None:
        """Go on from another monitor, whose alarm still holds. The speed grows to a new limit as after an alarm."""
        self._earlier.extend(before._earlier)
        self._held_for, self._calm_for, self.speed = before._held_for, before._calm_for, min(before.speed, self.speed)
        self.cause = before.cause
        if before.caution:
            self.cornering = min(before.cornering, self.cornering)

    def watch(self, gain: float) -> None:
        """Check the latest state and update the limits, once a step. `gain` is the motor's."""
        now, allowed, self._gain = self._filter.state, self._envelope.allowed, gain
        self._calm_for, self.predicted = self._calm_for + self._dt, now[None]
        regained = allowed[rate_of("v")] * self._dt * (self._calm_for > _CALMING) * (1 - self.caution)
        self.speed = min(self.speed + regained, allowed["v"])
        if self._earlier:
            then, periods = self._earlier[0], len(self._earlier)
            self.predicted = self._filter.from_earlier(then, periods)
            predicted = self.predicted[-1]
            self._mind_the_way(now, predicted, turn_rate=wrap(now[YAW] - then[YAW]) / (periods * self._dt))
            self._mind_the_speed(
                now,
                predicted,
                acceleration=(abs(self._velocity(now)) - abs(self._velocity(then))) / (periods * self._dt),
            )
        self._earlier.append(now)

    def alarm(self, cause: Limit = Limit.PREDICTION_ERROR) -> None:
        """Slow down, and go on doing so for as long as this is called."""
        self._slow_to(_SLOWER * abs(self._velocity(self._filter.state)), cause)
        self._calm_for = 0.0

    def _mind_the_way(self, now: Array, predicted: Array, turn_rate: float) -> None:
        speed, course = abs(self._velocity(now)), now[YAW] + np.angle(self._velocity(now))
        error = complex(*(now - predicted)[:YAW]) * np.exp(-1j * course)
        aside = error.imag + wrap(now[YAW] - predicted[YAW]) * speed * _FORESIGHT
        lateral_error = max(abs(aside), error.real / 2)  # falling behind harms nobody
        if lateral_error > _ALARMING * tolerated_lateral_error(speed, self._delay, self._noise[ACROSS]):
            self.alarm()
            cornering = speed * abs(turn_rate)
            if cornering > _SLOWER * self.cornering and self.cornering == self._envelope.allowed[CORNERING]:
                self.cornering = AFTER_A_SLIDE * min(cornering, self.cornering)

    def _mind_the_speed(self, now: Array, predicted: Array, acceleration: float) -> None:
        """Command a held-back robot little more than its speed: a base that caps that cuts its turns by as much."""
        speed = abs(self._velocity(now))
        is_slow = speed + 2 * self._noise[SPEED] < HELD_SHARE * abs(self._velocity(predicted))
        is_gaining = acceleration > _GAINING * self._envelope.allowed[rate_of("v")]
        self._held_for = self._held_for + self._dt if is_slow and not is_gaining else 0.0
        if self._held_for > _HELD_AFTER:
            self._slow_to(CAP_PROBE * speed, Limit.HELD_BACK)
            if speed < _STANDING * self._envelope.crawl + 2 * self._noise[SPEED]:  # less might lie in a dead band
                self.speed = self._envelope.crawl

    def slow_down(self, excess: float) -> None:
        """Lower the speed to what the error bound would have held at. `excess` is the error as a share of that."""
        self._slow_to(max(1 / excess, _SLOWER) * abs(self._velocity(self._filter.state)), Limit.PREDICTION_ERROR)

    def _slow_to(self, speed: float, cause: Limit) -> None:
        self.speed, self.cause = min(self.speed, max(speed / self._gain, self._envelope.least_speed)), cause
