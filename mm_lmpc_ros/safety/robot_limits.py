"""A robot's limits at each step of a plan. Each has a name, so that a step can say which one binds."""

import numpy as np

from mm_lmpc_ros.arrays import Array, running
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.explanation import Limit
from mm_lmpc_ros.dynamics.names import SPEED, YAW, by_name
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.response.response import BRAKING, GRIP, SLIPPERINESS, rate_of, shares_torque
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.brake_test import BrakeTest
from mm_lmpc_ros.estimation.envelope import ANY_FLOOR, Envelope, slippery_share
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator
from mm_lmpc_ros.perception.scene import Scene
from mm_lmpc_ros.safety.binding_limit import first_binding
from mm_lmpc_ros.safety.constraint_tightening import ConstraintTightening
from mm_lmpc_ros.safety.laser_speeds import LaserSpeeds
from mm_lmpc_ros.safety.sight_limits import limit_by_sight
from mm_lmpc_ros.safety.tube import Place, Tube

_GENTLE_BRAKING = 0.7  # share of the brakes with which the robot comes down to a lower limit on its speed
_BETWEEN_KNOTS = 0.2  # s for which a place's limits also hold about it, so that a plan's knots cannot step over it
_CLOSE_KNOTS = 0.6  # s at the start of a plan in which the knots are too close to step over a place
_LOWERED = 0.97  # share of the envelope's limit, below which something else is named as the cause
_TORQUE_SHARE = 0.95  # that plans use; the rest lets a wheel that has fallen behind catch up
_PUSH = 0.4  # share of a slippery place's grip that may go on changing the speed
_BEND, _SLIPPING_MUCH = (0.4, 0.8), (0.07, 0.1)  # m/s² sideways, and s of `slip_time`, over which that limit comes in
_HARD_TURN = (0.4, 0.7)  # shares of the largest turn, over which it comes in for speeding up on any floor


class RobotLimits:
    """The `StageLimits` of a robot: its envelope, lowered by the traction map, the corridor width and the laser."""

    def __init__(
        self,
        model: PlanningModel,
        envelope: Envelope,
        estimator: RobotEstimator,
        tube: Tube,
        tightening: ConstraintTightening,
        laser: LaserSpeeds,
        laps: bool,
    ) -> None:
        self._model, self._envelope, self._estimator, self._tightening = model, envelope, estimator, tightening
        self.laser, self._tube = laser, tube
        self._brake_test = BrakeTest(model.dt) if laps and envelope.must_prove_brakes else None
        self._state = np.zeros(0)  # at which the next command acts; empty before the first belief
        # Along the latest guess:
        self._place: Place = {}
        self._columns: dict[str, Array] = {}  # the parameters by name
        self._speed_limits: dict[Limit, Array] = {}  # m/s, besides the envelope's
        self._laser_names: dict[str, Limit] = {}  # by direction

    def update(self, belief: Belief, scene: Scene) -> None:
        """Take a new step's belief and scene, and alarm the residual monitor at a near miss."""
        self._state = belief.state
        if self._brake_test:
            self._brake_test.advance(belief.passed)
        self._tube.update(belief)
        self._tightening.update(scene.mapped)
        if self._tightening.is_near_miss(belief.present, self._envelope.along(belief.measured[None, :YAW])):
            self._estimator.residual_monitor.alarm(Limit.NEAR_MISS)
        self.laser.update(scene, abs(self._estimator.velocity), self._model.dt)

    def parameters(self, guess: Trajectory) -> Array:
        """The planning model's parameters, limits included, with a row for each step of `guess`."""
        model, estimator, seen = self._model, self._estimator, self.laser.scene.seen
        path = guess.states[:, :YAW]
        place = self._place = self._envelope.along(path, with_caps=not estimator.cap_monitor.is_lifted)
        place["caution"] = np.maximum(place["caution"], estimator.residual_monitor.caution)
        if seen:
            self._tightening.see(seen, path)
        values = {**model.parameters, **estimator.estimates, **estimator.limits}
        rows = np.tile([values[name] for name in model.parameters], (len(guess), 1))
        columns = self._columns = by_name(model.parameters, rows)
        self._limit_by_the_floor(guess)
        if shares_torque(values):
            _leave_torque_for_turning(columns, model, guess)
        braking = min(float(model.braking_at(estimator.set_point, values)), place["grip"][1], columns[BRAKING][0])
        self._limit_the_speed(guess, braking)
        if seen and len(self._state):
            braking = min(braking, estimator.sure_braking / values[model.response.motor.gain])  # as the filter has it
            self._laser_names = limit_by_sight(columns, self.laser, model, self._state, guess.states, braking)
        return rows

    def _limit_by_the_floor(self, guess: Trajectory) -> None:
        """Set each step's grip and slipperiness from the traction map, and the accelerations that they leave."""
        model, columns, grip = self._model, self._columns, self._place["grip"][1:]
        span, close = round(_BETWEEN_KNOTS / model.dt), round(_CLOSE_KNOTS / model.dt)
        columns[SLIPPERINESS][:] += self._place["slipperiness"][:-1]
        columns[GRIP][:] = np.concatenate([grip[:close], running(np.minimum, grip, span, 0)[close:]])
        if model.response.steers_by_traction:
            _leave_grip_for_steering(columns, running(np.maximum, _looseness(guess, columns, model.dt), span, span))
            turns = np.abs(by_name(model.inputs, guess.inputs)["yaw_rate_command"]) / columns["yaw_rate"]
            _speed_up_gently(columns, running(np.maximum, np.interp(turns, _HARD_TURN, (0.0, 1.0)), span, span))

    def _limit_the_speed(self, guess: Trajectory, braking: float) -> None:
        """Set the speed limit to the least of the named ones, approached gently at a share of `braking`, m/s²."""
        place, monitor, dt, limit = self._place, self._estimator.residual_monitor, self._model.dt, self._columns["v"]
        set_point, span = self._estimator.set_point, round(_BETWEEN_KNOTS / dt)
        in_corridors = running(np.minimum, self._tightening.speeds(guess.states[:, :YAW], place), span, span)
        self._speed_limits = {_cause_of_the_cap(place): place["cap"][1:], Limit.CORRIDOR_WIDTH: in_corridors[1:]}
        self._speed_limits[monitor.cause] = np.minimum(self._speed_limits.get(monitor.cause, limit), monitor.speed)
        slowest = set_point - _GENTLE_BRAKING * braking * dt * np.arange(1, len(guess) + 1)
        limit[:] = np.maximum(np.min([limit, *self._speed_limits.values()], axis=0), slowest)
        if self._brake_test:
            tested = self._brake_test.limit(limit, set_point, braking, place["grip"][1:], _cornering(guess, dt))
            self._speed_limits[Limit.BRAKE_TEST], limit[:] = np.where(tested < limit, tested, np.inf), tested

    def margins(self, states: Array, checks: Array) -> Array:
        return self._tightening.margins(states, checks, self._place)

    def binding(self, plan: Trajectory, otherwise: Limit) -> Limit:
        """The limit that holds back a plan which was made under the latest `parameters`."""
        estimator, usual = self._estimator, self._estimator.limits
        if not (found := first_binding(self._model, plan, self._columns, looks_ahead=otherwise is Limit.NONE)):
            return otherwise
        name, step = found
        if isinstance(name, Limit):
            return name
        if name in self._laser_names:
            return self._laser_names[name]
        name = "v" if name in self._model.directions else name  # without a laser, those only repeat it
        if name == "v":
            cause, speeds = min(self._speed_limits.items(), key=lambda item: item[1][step])
            if speeds[step] < _LOWERED * usual["v"]:
                return cause
        elif name == GRIP or self._columns[name][step] < _LOWERED * usual[name]:
            return Limit.MOVING_OBSTACLE if name == "yaw_rate" else Limit.GRIP
        return self._envelope.source(name, estimator.estimates)


def _cause_of_the_cap(place: Place) -> Limit:
    """Why the traction map lowers the speed, at the first state of a guess where it is well below its top."""
    step = int(np.argmax(place["cap"][1:] < _LOWERED * place["cap"].max())) + 1
    if place["is_capped"][step]:
        return Limit.SLOW_ZONE
    return Limit.SLIPPERY_FLOOR if slippery_share(place["slipperiness"][step : step + 1])[0] else Limit.NEAR_MISS


def _cornering(guess: Trajectory, dt: float) -> Array:
    return np.array(np.abs(guess.states[1:, SPEED] * np.diff(guess.states[:, YAW]) / dt))


def _looseness(guess: Trajectory, columns: dict[str, Array], dt: float) -> Array:
    """The lack of traction at each step, 0 to 1: in a slippery place, or in a bend in which the robot slips much.

    The second is needed since slipperiness is relative. A floor that is wet all over is the usual one.
    """
    cornering = _cornering(guess, dt)
    slip_time = columns["slip_time"] * np.exp(columns[SLIPPERINESS])
    in_a_loose_bend = np.interp(cornering, _BEND, (0.0, 1.0)) * np.interp(slip_time, _SLIPPING_MUCH, (0.0, 1.0))
    return np.maximum(slippery_share(columns[SLIPPERINESS]), in_a_loose_bend)


def _leave_grip_for_steering(limits: dict[str, Array], looseness: Array) -> None:
    """Lower the acceleration and braking limits where traction is poor.

    Wheels that all spin, or all lock, push alike whatever they are told, and the base slides straight on.
    """
    for name in (rate_of("v"), BRAKING):
        limits[name][:] -= looseness * np.maximum(limits[name] - _PUSH * limits[GRIP], 0.0)


def _leave_torque_for_turning(limits: dict[str, Array], model: PlanningModel, guess: Trajectory) -> None:
    """Lower the acceleration and braking limits to  torque - half track · |yaw acceleration|  along the guess."""
    turns = np.append(
        by_name(model.states, guess.states[0])[model.set_points["yaw_rate_command"]],
        guess.inputs[:, model.robot.turn_input],
    )
    turning = np.minimum(np.abs(np.diff(turns)) / model.dt, limits[rate_of("yaw_rate")])
    left = _TORQUE_SHARE / limits[model.response.motor.slowness] - model.robot.half_track * turning
    for name in (rate_of("v"), BRAKING):
        limits[name][:] = np.minimum(limits[name], left)


def _speed_up_gently(limits: dict[str, Array], hardness: Array) -> None:
    """Lower the acceleration limit in a hard turn, whose `hardness` is from 0 to 1.

    A base turns less as it speeds up, by more than gentler runs have shown, and has no turn left to make up for that.
    """
    most, gentle = limits[rate_of("v")], np.maximum(_PUSH * limits[GRIP], ANY_FLOOR)
    most -= hardness * np.maximum(most - gentle, 0.0)
