"""The response model of a whole robot: its actuators, and its slip on the floor."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import inf
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import casadi as ca

from mm_lmpc_ros.dynamics.names import Named
from mm_lmpc_ros.dynamics.response.actuator import Actuator, Motor
from mm_lmpc_ros.dynamics.response.unknown import Unknown

if TYPE_CHECKING:
    from mm_lmpc_ros.dynamics.models.robot import RobotModel

DELAY = "delay"  # s until a command acts
ELAPSED = "elapsed"  # s for which the command has acted already; it is absent for one that begins now
SLIPPERINESS = "slipperiness"  # of a place: the logarithm of how many times more the robot slips there than usual
COMPETITION = "competition"  # from 0 to 1: how far turning and speeding up draw on the same torque; see `Wheels`
# Limits that a robot earns besides those of its axes, all in m/s².
BRAKING = "braking"  # the fastest fall of the speed command
GRIP = "grip"  # the acceleration in any direction
CORNERING = "cornering"  # the lateral acceleration
USUAL_DELAY = 0.1  # s, where none is declared
RAMP_SHARE = 0.97  # of the base's own ramps, that plans use
_COMPETING = 0.5  # the competition from which plans allow for it
_DECLARED_GAIN_SPREAD = 0.05  # the standard deviation of each gain of a robot whose physics is declared
_DECLARED_SHARE = 1e-3  # of its usual standard deviation, that each other parameter then has
# Of an actuator with a limit on its rate: 1/2 if it takes the whole step for a change, and 1 if it makes it at once.
_PROMPTNESS = Unknown(0.5, 0.125, 0.0, 0.5, 0.98, drift=0.002)
_BRISK_SHARE = 0.5  # a brisk change, as a share of the rate that is expected of an input without a declared limit


def rate_of(axis: str) -> str:
    """The name of the limit on how fast an axis's command may change. The limit on its size has the axis's name."""
    return f"{axis}_rate"


def shares_torque(estimates: Named) -> bool:
    """Whether the ramp is that of the motors' torque, which turning, speeding up and braking all draw on."""
    return bool(estimates.get(COMPETITION, 0.0) > _COMPETING)


class Response(ABC):
    """A parametric model of how a robot moves under its commands. `unknowns` has the parameters to identify.

    Its states are the model's, and then `hidden` ones that no sensor reports. `slip` is the angle, rad, by which the
    robot moves to the right of where it points. Slipping costs speed: its target is divided by 1 + scrub · slip².
    """

    feared: Mapping[str, float] = MappingProxyType({})  # standard deviations that `steady_braking` adds to parameters
    usual_slip: str  # the parameter of which a place's slipperiness is a multiple
    imperfections: tuple[str, ...] = ("scrub",)  # the parameters that are 0 for a robot that is just its model
    is_declared = False  # see `declare`
    steers_by_traction = False  # by driving its wheels at different speeds

    def __init__(self, robot: "RobotModel", delay: float) -> None:
        """`delay` is the declared command delay, s."""
        self.robot = robot
        self.motor = Motor(robot.top_speed, robot.max_acceleration, robot.max_deceleration, robot.lag)
        self.actuators: dict[str, Actuator] = {"v": self.motor}
        for axis, drive in list(robot.drives.items())[1:]:
            rate = min(robot.rate_limits[axis], robot.brisk_rates[drive.command] / _BRISK_SHARE)
            self.actuators[axis] = Actuator(axis, robot.states[axis][1], rate, robot.lag)
        if robot.sideways_axis:  # like the forward speed, it does not creep at rest
            sideways = self.actuators[robot.sideways_axis]
            sideways.unknowns[sideways.bias] = self.motor.unknowns[self.motor.bias]._replace(spread=1e-3, change=1e-4)
        self.hidden = [*(actuator.set_point for actuator in self.actuators.values()), "slip"]
        self.unknowns = {
            DELAY: Unknown(delay or USUAL_DELAY, 0.18, 0.001, 0.0, 1.0 + 2 * delay),
            SLIPPERINESS: Unknown(0.0, 1e-3, 1e-3, -3.0, 3.0),
            "scrub": Unknown(0.5, 1.0, 0.2, 0.0, 6.0),
        }
        for actuator in self.actuators.values():
            self.unknowns |= actuator.unknowns

    def declare(self, delay: float) -> None:
        """Tighten the prior to a robot that is just its model, with this delay, s.

        What a scenario cannot declare stays uncertain: the gains, and how early in a step each actuator moves.
        """
        robot, values = self.robot, dict.fromkeys(self.imperfections, 0.0) | {DELAY: delay}
        for axis, actuator in self.actuators.items():
            values |= {actuator.lag: robot.lag, actuator.slowness: RAMP_SHARE / robot.rate_limits[axis]}
        values |= {self.motor.braking_lag: robot.lag, self.motor.braking_slowness: RAMP_SHARE / robot.max_deceleration}
        gains = [actuator.gain for actuator in self.actuators.values()]
        for name, unknown in self.unknowns.items():
            value = min(max(values.get(name, unknown.guess), unknown.low), unknown.high)
            certain = unknown._replace(guess=value, spread=_DECLARED_SHARE * unknown.spread, drift=0.0)
            self.unknowns[name] = unknown._replace(spread=_DECLARED_GAIN_SPREAD) if name in gains else certain
        self.unknowns[DELAY] = self.unknowns[DELAY]._replace(spread=0.0)  # or it might flit across a whole period
        limited = [actuator for axis, actuator in self.actuators.items() if robot.rate_limits[axis] < inf]
        self.unknowns |= {actuator.promptness: _PROMPTNESS for actuator in limited}
        self.is_declared = True

    @property
    def states(self) -> list[str]:
        return [*self.robot.states, *self.hidden]

    @property
    def ramps(self) -> dict[str, str]:
        """The name of each slowness parameter, and that of the command limit which it bounds."""
        ramps = {actuator.slowness: rate_of(axis) for axis, actuator in self.actuators.items()}
        return ramps | {self.motor.braking_slowness: BRAKING}

    @property
    def lags(self) -> list[str]:
        """The names of the lags with which the robot comes to rest."""
        return [self.motor.braking_lag, *(actuator.lag for actuator in list(self.actuators.values())[1:])]

    @abstractmethod
    def _turn(self, x: Named, after: Named, mean: dict[str, Any], p: Named, seconds: Any) -> Named:
        """The other axes and hidden states after `seconds`, given the speed and the set-points. Adds their means."""

    def steady_braking(self, speed: Any, p: Named) -> Any:
        """The hardest braking, m/s², under which the robot keeps its course."""
        return inf

    def steady_bend(self, speed: float, acceleration: float, steering: float, p: Named) -> tuple[float, float]:
        """A car's understeer and slip, rad, in a steady bend: by how much more its wheels, and its body, are turned."""
        return 0.0, 0.0

    def ramped(self, x: Named, u: Named, p: Named, seconds: Any) -> Named:
        """The set-points after `seconds` of the command `u`, as far as the ramps let them move."""
        if self.is_declared:  # it takes a period's whole change as the period begins
            seconds = 0.0 if ELAPSED in p else self.robot.dt
        return {actuator.command: actuator.ramped(x, u, p, seconds) for actuator in self.actuators.values()}

    def advance(self, x: Named, u: Named, p: Named, seconds: Any) -> Named:
        """The state after `seconds`, in which the set-points reach `u`."""
        after = {actuator.set_point: u[actuator.command] for actuator in self.actuators.values()}
        after |= {"slip": x["slip"]}  # for the speed, which comes first
        mean: dict[str, Any] = {}
        after["v"], mean["v"] = self._follow(self.motor, x["v"], x, after, p, seconds)
        after |= self._turn(x, after, mean, p, seconds)
        forward, sideways, yaw_rate = self.robot.twist(mean)
        sideways -= ca.fabs(forward) * mean["slip"]
        course = x["yaw"] + seconds * yaw_rate / 2
        return after | {
            "x": x["x"] + seconds * (forward * ca.cos(course) - sideways * ca.sin(course)),
            "y": x["y"] + seconds * (forward * ca.sin(course) + sideways * ca.cos(course)),
            "yaw": x["yaw"] + seconds * yaw_rate,
        }

    def _target(self, actuator: Actuator, x: Named, p: Named) -> Any:
        target = actuator.target(x[actuator.set_point], p)
        return target / (1 + p["scrub"] * x["slip"] ** 2) if actuator is self.motor else target

    def _follow(self, actuator: Actuator, output: Any, x: Named, after: Named, p: Named, seconds: Any) -> Any:
        """An actuator's output at the end, and its mean."""
        ramp = actuator.ramp_time(x[actuator.set_point], after[actuator.set_point], p, seconds)
        targets = self._target(actuator, x, p), self._target(actuator, after, p)
        if not self.is_declared:
            return actuator.follow(output, targets, ramp, p, seconds)
        if actuator.promptness not in self.unknowns:  # it has no limit on its rate, so the target acts at once
            return actuator.follow(output, (targets[1], targets[1]), seconds, p, seconds)
        dt, elapsed = self.robot.dt, p.get(ELAPSED)
        return actuator.follow_by_periods(output, targets[1], p, dt, elapsed, seconds)
