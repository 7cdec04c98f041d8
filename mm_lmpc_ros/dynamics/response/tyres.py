"""The response of a car on compliant tyres: the linear single-track model, about the rear axle."""

from math import exp, sqrt
from typing import TYPE_CHECKING, Any

import casadi as ca

from mm_lmpc_ros.dynamics.names import Named
from mm_lmpc_ros.dynamics.response.response import SLIPPERINESS, Response
from mm_lmpc_ros.dynamics.response.unknown import Unknown

if TYPE_CHECKING:
    from mm_lmpc_ros.dynamics.models.robot import RobotModel

_LEAST_SPEED = 0.05  # m/s, to divide by
_STEADY_SHARE = 0.9  # of the oversteer at which it would spin
_LEAST_BRAKING = 0.3  # m/s², that any car is allowed
_MOST_SHIFT = 2.0  # of the load, as a logarithm; only a spinning car is beyond it
_STAGE = 1 - sqrt(0.5)  # of Alexander's two-stage implicit Runge-Kutta method, which stays stable however stiff


class Tyres(Response):
    """A car's response. `steering`, s, is the angle that the yaw rate implies; `wheels` is the front wheels', rad.

    Each axle is pushed sideways by its slip angle over its compliance. Speeding up at a moves load to the rear:

    front = (wheels - s + slip) / (compliance · balance · e^(transfer · a))       m/s²
    rear  = slip / (compliance · e^(-transfer · a))
    ds / dt     = (front - rear) / (inertia · v)
    d slip / dt = v s / wheelbase - (front + rear) / (2 v) + (ds / dt) / 2

    A balance above 1 is understeer. As speed or compliance go to zero, this becomes the kinematic bicycle.
    """

    usual_slip = "compliance"
    imperfections = (*Response.imperfections, "compliance", "transfer")

    def __init__(self, robot: "RobotModel", delay: float, wheelbase: float) -> None:
        super().__init__(robot, delay)
        self._wheelbase = wheelbase
        self.hidden.append("wheels")
        self.feared = {"compliance": 1.0, "transfer": 1.5}
        self.unknowns |= {
            "compliance": Unknown(0.015, 0.015, 0.002, 0.0005, 0.1),  # rad for each m/s²
            "balance": Unknown(1.1, 0.4, 0.08, 0.5, 10.0),
            "transfer": Unknown(0.02, 0.03, 0.005, 0.0, 0.12),  # s²/m
            "inertia": Unknown(0.7, 0.3, 0.05, 0.2, 2.0),  # of the yaw, over mass · (wheelbase / 2)²
        }

    def steady_braking(self, speed: Any, p: Named) -> Any:
        """The hardest braking b, m/s², that does not spin the car. Braking takes load off the rear.

        With y = e^(transfer · b), the car spins once  compliance · (y - balance / y) · v² > wheelbase.
        """
        limit = (
            _STEADY_SHARE * self._wheelbase / (ca.exp(p[SLIPPERINESS]) * p["compliance"] * (speed**2 + _LEAST_SPEED**2))
        )
        y = (limit + ca.sqrt(limit**2 + 4 * p["balance"])) / 2
        return ca.fmax(ca.log(y) / (p["transfer"] + 1e-4), _LEAST_BRAKING)

    def steady_bend(self, speed: float, acceleration: float, steering: float, p: Named) -> tuple[float, float]:
        """Both axles then push by the lateral acceleration."""
        shift, sideways = (
            exp(min(max(p["transfer"] * acceleration, -_MOST_SHIFT), _MOST_SHIFT)),
            speed**2 * steering / self._wheelbase,
        )
        front, rear = p["compliance"] * p["balance"] * shift * sideways, p["compliance"] / shift * sideways
        return front - rear, rear

    def _turn(self, x: Named, after: Named, mean: dict[str, Any], p: Named, seconds: Any) -> Named:
        wheels, mean_wheels = self._follow(self.actuators["steering"], x["wheels"], x, after, p, seconds)
        speed = ca.hypot(mean["v"], _LEAST_SPEED)
        shift = ca.exp(p["transfer"] * (after["v"] - x["v"]) / seconds)
        compliance = ca.exp(p[SLIPPERINESS]) * p["compliance"]
        # Each row has a quantity's slopes by s, by slip and by wheels.
        front = ca.horzcat(-1, 1, 1) / (compliance * p["balance"] * shift)
        rear = ca.horzcat(0, 1, 0) * shift / compliance
        yawing = (front - rear) / (p["inertia"] * speed)
        slipping = ca.horzcat(speed / self._wheelbase, 0, 0) - (front + rear) / (2 * speed) + yawing / 2
        rates = _STAGE * seconds * ca.vertcat(yawing, slipping)
        implicit = ca.inv_minor(ca.SX.eye(2) - rates[:, :2])

        begin, early_wheels = ca.vertcat(x["steering"], x["slip"]), (mean_wheels - _STAGE * wheels) / (1 - _STAGE)
        early = implicit @ (begin + rates[:, 2] * early_wheels)
        end = implicit @ (begin + (1 - _STAGE) / _STAGE * (early - begin) + rates[:, 2] * wheels)
        mean["steering"], mean["slip"] = ca.vertsplit((1 - _STAGE) * early + _STAGE * end)
        return {"steering": end[0], "slip": end[1], "wheels": wheels}
