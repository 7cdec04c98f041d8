"""The outlook of a robot that is known only by its runs."""

from collections.abc import Sequence

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.response.response import BRAKING, DELAY, GRIP, SLIPPERINESS, rate_of
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.brake_test import BrakeTest
from mm_lmpc_ros.estimation.envelope import ANY_FLOOR, Envelope, slippery_share
from mm_lmpc_ros.estimation.process_model import SPEED, YAW
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator
from mm_lmpc_ros.estimation.run_log import running
from mm_lmpc_ros.estimation.speed_cap_monitor import SpeedCapMonitor
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.perception.local_perception import LocalPerception
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.safety.constraint_tightening import ConstraintTightening, Place
from mm_lmpc_ros.safety.sight_limits import limit_by_sight
from mm_lmpc_ros.world.world import World

_GENTLE_BRAKING = 0.7  # share of the brakes with which the robot comes down to a lower limit on its speed
_BETWEEN_KNOTS = 0.2  # s for which a place's limits also hold about it, so that a plan's knots cannot step over it
_CLOSE_KNOTS = 0.6  # s of a plan in which they cannot anyway
_PUSH = 0.4  # share of a slippery place's grip that may go on changing the speed
_BEND, _SLIPPING_MUCH = (0.4, 0.8), (0.07, 0.1)  # m/s² sideways, and s of `slip_time`, over which that limit comes in
_HARD_TURN = (0.4, 0.7)  # shares of the largest turn, over which it comes in for speeding up on any floor


class LearnedOutlook:
    def __init__(
        self,
        model: PlanningModel,
        envelope: Envelope,
        estimator: RobotEstimator,
        tightening: ConstraintTightening,
        perception: LocalPerception,
        laps: bool,
    ) -> None:
        self.perception, self._state = perception, np.zeros(0)  # at which the next command acts
        self._brake_test = BrakeTest(model.dt) if laps and envelope.must_prove_brakes else None
        self._model, self._envelope, self.estimator, self._tightening = model, envelope, estimator, tightening
        self._caps = SpeedCapMonitor(envelope)
        self._along: Place = {}  # the places of the latest guess

    @property
    def world(self) -> World:
        return self.perception.world or self._tightening.world

    @property
    def tracks(self) -> Sequence[TrackedObstacle]:
        return self.perception.tracks

    def update(self, observation: Observation, passed: int, world: World) -> Array:
        here = self._envelope.along(observation.state[None, :YAW])
        state = self.estimator.update(observation, passed, float(here["slipperiness"][0]))
        speed = abs(self.estimator.velocity)
        self._caps.watch(
            self.estimator.state[:YAW], speed, passed * self._model.dt, self.estimator.residual_monitor.is_held
        )
        if self._brake_test:
            self._brake_test.advance(passed)
        self._tightening.update(world, observation.position_spread)
        if self._tightening.is_near_miss(self.estimator.state, here):
            self.estimator.residual_monitor.alarm()
        self.perception.update(
            observation.scan,
            observation.state,
            self.estimator.state,
            speed,
            self.estimator.estimates[DELAY],
            self._model.dt,
        )
        self._state = state
        return state

    def parameters(self, guess: Trajectory) -> Array:
        model, residual_monitor, estimates = self._model, self.estimator.residual_monitor, self.estimator.estimates
        path, span, close = guess.states[:, :YAW], round(_BETWEEN_KNOTS / model.dt), round(_CLOSE_KNOTS / model.dt)
        place = self._along = self._envelope.along(path, with_caps=not self._caps.is_lifted)
        place["caution"] = np.maximum(place["caution"], residual_monitor.caution)
        values = {**model.parameters, **estimates, **self.estimator.limits}
        if self.perception.world:
            self._tightening.see(self.perception.world, path)
        rows = np.tile([values[name] for name in model.parameters], (len(guess), 1))
        columns, grip = by_name(model.parameters, rows), place["grip"][1:]
        columns[SLIPPERINESS][:] += place["slipperiness"][:-1]
        columns[GRIP][:] = np.concatenate([grip[:close], running(np.minimum, grip, span, 0)[close:]])
        if self._envelope.response.steers_by_traction:
            _leave_grip_for_steering(columns, running(np.maximum, _looseness(guess, columns, model.dt), span, span))
            turns = np.abs(by_name(model.inputs, guess.inputs)["yaw_rate_command"]) / columns["yaw_rate"]
            _speed_up_gently(columns, running(np.maximum, np.interp(turns, _HARD_TURN, (0.0, 1.0)), span, span))

        speeds = np.minimum(place["cap"], running(np.minimum, self._tightening.speeds(path, place), span, span))[1:]
        braking = min(float(model.braking_at(self.estimator.set_point, values)), grip[0], columns[BRAKING][0])
        slowest = self.estimator.set_point - _GENTLE_BRAKING * braking * model.dt * np.arange(1, len(guess) + 1)
        columns["v"][:] = np.maximum(np.minimum(speeds, min(residual_monitor.speed, values["v"])), slowest)
        if self._brake_test:
            cornering = _cornering(guess, model.dt)
            columns["v"][:] = self._brake_test.limit(columns["v"], self.estimator.set_point, braking, grip, cornering)
        if self.perception.world and len(self._state):
            limit_by_sight(columns, self.perception, self._model, self._state, guess.states, braking)
        return rows

    def margins(self, states: Array, checks: Array) -> Array:
        return self._tightening.margins(states, checks, self._along, self.estimator.residual_monitor.cornering)

    def take_over(self, before: "LearnedOutlook") -> None:
        self.estimator.take_over(before.estimator)
        self.perception = before.perception


def _cornering(guess: Trajectory, dt: float) -> Array:
    return np.array(np.abs(guess.states[1:, SPEED] * np.diff(guess.states[:, YAW]) / dt))


def _looseness(guess: Trajectory, columns: dict[str, Array], dt: float) -> Array:
    """From 0 to 1 for each step: in a slippery place, or in a bend in which the robot slips much.

    The second is needed since slipperiness is relative. A floor that is wet all over is the usual one.
    """
    cornering = _cornering(guess, dt)
    slip_time = columns["slip_time"] * np.exp(columns[SLIPPERINESS])
    in_a_loose_bend = np.interp(cornering, _BEND, (0.0, 1.0)) * np.interp(slip_time, _SLIPPING_MUCH, (0.0, 1.0))
    return np.maximum(slippery_share(columns[SLIPPERINESS]), in_a_loose_bend)


def _leave_grip_for_steering(limits: dict[str, Array], looseness: Array) -> None:
    """Wheels that all spin, or all lock, push alike whatever they are told, and the base slides straight on."""
    for name in (rate_of("v"), BRAKING):
        limits[name][:] -= looseness * np.maximum(limits[name] - _PUSH * limits[GRIP], 0.0)


def _speed_up_gently(limits: dict[str, Array], hardness: Array) -> None:
    """In a hard turn, whose `hardness` is from 0 to 1. A base turns less as it speeds up, by more than gentler runs
    have shown, and has no turn left to make up for that.
    """
    most, gentle = limits[rate_of("v")], np.maximum(_PUSH * limits[GRIP], ANY_FLOOR)
    most -= hardness * np.maximum(most - gentle, 0.0)
