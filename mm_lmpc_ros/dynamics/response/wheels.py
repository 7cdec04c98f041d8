"""The response of a base that steers by the difference between its wheel speeds."""

from typing import TYPE_CHECKING, Any

import casadi as ca

from mm_lmpc_ros.dynamics.names import Named
from mm_lmpc_ros.dynamics.response.actuator import Actuator
from mm_lmpc_ros.dynamics.response.response import COMPETITION, SLIPPERINESS, Response
from mm_lmpc_ros.dynamics.response.unknown import Unknown

if TYPE_CHECKING:
    from mm_lmpc_ros.dynamics.models.robot import RobotModel

_SLUGGISH_FROM, _SLUGGISH_ONSET = 0.25, 0.125  # a slipperiness, and the range of it over which that kink is rounded
_PUSH_ONSET = 0.2  # m/s² over which the kink between braking and speeding up is rounded
_AT_REST = 0.05  # m/s over which the kink between forwards and backwards is rounded


class Wheels(Response):
    """A wheeled base's response. With slipperiness as a factor m, and the set-points' lateral acceleration a:

    the turn's gain is divided by 1 + understeer · push             while it speeds up by push; the front goes light
    the yaw rate's target gains   pull · v                          an uneven tyre
    and is multiplied by          1 + oversteer · q / (1 + q)       where q = (m a / onset)⁴; wheels that break loose
    its lag grows by              sluggishness · (log m - 0.25)     where that is positive; the floor turns the body
    the course lags the heading   d slip / dt = yaw rate - slip / (m · slip_time)

    A ramp may be the driver's, which limits each axis on its own. Or it is all that the motors' torque gives, and
    limits each wheel: v ± half track · yaw rate. Then wheels that both trail their commands no longer steer.
    `competition` blends from the first kind, at 0, to the second, at 1.
    """

    usual_slip, steers_by_traction = "slip_time", True
    imperfections = (
        *Response.imperfections,
        "pull",
        "oversteer",
        "understeer",
        "sluggishness",
        "slip_time",
        COMPETITION,
    )

    def __init__(self, robot: "RobotModel", delay: float) -> None:
        super().__init__(robot, delay)
        self.unknowns |= {
            "pull": Unknown(0.0, 0.15, 0.02, -2.0, 2.0, drift=0.005),  # rad/m
            "oversteer": Unknown(0.2, 0.4, 0.08, -0.1, 2.0),
            "understeer": Unknown(0.05, 0.2, 0.03, 0.0, 2.0),  # s²/m
            "onset": Unknown(2.3, 0.5, 0.05, 0.3, 10.0),  # m/s²
            "sluggishness": Unknown(0.08, 0.08, 0.008, 0.0, 0.6),  # s
            "slip_time": Unknown(0.04, 0.02, 0.003, 0.001, 0.6),  # s
            COMPETITION: Unknown(0.0, 0.3, 0.1, 0.0, 1.0),
        }

    def ramped(self, x: Named, u: Named, p: Named, seconds: Any) -> Named:
        each_axis = super().ramped(x, u, p, seconds)
        if self.is_declared:
            return each_axis
        motor, turn, half_track = self.motor, self.actuators["yaw_rate"], self.robot.half_track
        faster, sharper = (u[one.command] - x[one.set_point] for one in (motor, turn))
        most = seconds / motor.slowness_of(x[motor.set_point], faster, p)
        left, right = (ca.fmin(ca.fmax(faster + side * half_track * sharper, -most), most) for side in (-1, 1))
        turned = {turn.command: x[turn.set_point] + (right - left) / (2 * half_track)}
        each_wheel = {
            motor.command: x[motor.set_point] + (left + right) / 2,
            turn.command: turn.ramped(x, turned, p, seconds),
        }
        return {name: one + p[COMPETITION] * (each_wheel.get(name, one) - one) for name, one in each_axis.items()}

    def _target(self, actuator: Actuator, x: Named, p: Named) -> Any:
        target = super()._target(actuator, x, p)
        if actuator.axis != "yaw_rate":
            return target
        target += p["pull"] * x["v"]
        looseness = (ca.exp(p[SLIPPERINESS]) * x["v"] * target / p["onset"]) ** 4
        return target * (1 + p["oversteer"] * looseness / (1 + looseness))

    def _push(self, x: Named, after: Named, seconds: Any) -> Any:
        """The acceleration of the speed's set-point, in either gear, m/s². It is 0 for braking."""
        before, now = x[self.motor.set_point], after[self.motor.set_point]
        rate = ca.tanh((before + now) / 2 / _AT_REST) * (now - before) / seconds
        return ca.fmax(rate, 0) ** 2 / ca.hypot(rate, _PUSH_ONSET)

    def _turn(self, x: Named, after: Named, mean: dict[str, Any], p: Named, seconds: Any) -> Named:
        found = {}
        beyond = _SLUGGISH_ONSET * ca.log1p(ca.exp((p[SLIPPERINESS] - _SLUGGISH_FROM) / _SLUGGISH_ONSET))
        p = {
            **p,
            "yaw_rate_lag": p["yaw_rate_lag"] + p["sluggishness"] * beyond,
            "yaw_rate_gain": p["yaw_rate_gain"] / (1 + p["understeer"] * self._push(x, after, seconds)),
        }
        for axis, actuator in list(self.actuators.items())[1:]:
            found[axis], mean[axis] = self._follow(actuator, x[axis], x, after, p, seconds)
        lag = ca.exp(p[SLIPPERINESS]) * p["slip_time"]
        steady = lag * self.robot.twist(mean).yaw_rate * ca.sign(mean["v"])
        found["slip"] = steady + (x["slip"] - steady) * ca.exp(-seconds / lag)
        mean["slip"] = steady - lag * (found["slip"] - x["slip"]) / seconds
        return found
