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
from mm_lmpc_ros.estimation.robot_estimator import Observer
from mm_lmpc_ros.estimation.run_log import running
from mm_lmpc_ros.estimation.speed_cap_monitor import CapWatch
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.perception.local_perception import Lookout
from mm_lmpc_ros.perception.tracked_obstacle import Mover
from mm_lmpc_ros.safety.constraint_tightening import Place, Room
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
        self, model: PlanningModel, envelope: Envelope, observer: Observer, room: Room, lookout: Lookout, laps: bool
    ) -> None:
        self.lookout, self._state = lookout, np.zeros(0)  # at which the next command acts
        self._brake_test = BrakeTest(model.dt) if laps and envelope.must_prove_brakes else None
        self._model, self._envelope, self.observer, self._room = model, envelope, observer, room
        self._caps = CapWatch(envelope)
        self._along: Place = {}  # the places of the latest guess

    @property
    def world(self) -> World:
        return self.lookout.world or self._room.world

    @property
    def movers(self) -> Sequence[Mover]:
        return self.lookout.movers

    def update(self, observation: Observation, passed: int, world: World) -> Array:
        here = self._envelope.along(observation.state[None, :YAW])
        state = self.observer.update(observation, passed, float(here["slipperiness"][0]))
        speed = abs(self.observer.velocity)
        self._caps.watch(self.observer.state[:YAW], speed, passed * self._model.dt, self.observer.vigilance.is_held)
        if self._brake_test:
            self._brake_test.advance(passed)
        self._room.update(world, observation.position_spread)
        if self._room.is_near_miss(self.observer.state, here):
            self.observer.vigilance.alarm()
        self.lookout.update(
            observation.scan,
            observation.state,
            self.observer.state,
            speed,
            self.observer.estimates[DELAY],
            self._model.dt,
        )
        self._state = state
        return state

    def parameters(self, guess: Trajectory) -> Array:
        model, vigilance, estimates = self._model, self.observer.vigilance, self.observer.estimates
        path, span, close = guess.states[:, :YAW], round(_BETWEEN_KNOTS / model.dt), round(_CLOSE_KNOTS / model.dt)
        place = self._along = self._envelope.along(path, with_caps=not self._caps.is_lifted)
        place["wariness"] = np.maximum(place["wariness"], vigilance.wariness)
        values = {**model.parameters, **estimates, **self.observer.limits}
        if self.lookout.world:
            self._room.see(self.lookout.world, path)
        rows = np.tile([values[name] for name in model.parameters], (len(guess), 1))
        columns, grip = by_name(model.parameters, rows), place["grip"][1:]
        columns[SLIPPERINESS][:] += place["slipperiness"][:-1]
        columns[GRIP][:] = np.concatenate([grip[:close], running(np.minimum, grip, span, 0)[close:]])
        if self._envelope.response.steers_by_traction:
            _leave_grip_for_steering(columns, running(np.maximum, _looseness(guess, columns, model.dt), span, span))
            turns = np.abs(by_name(model.inputs, guess.inputs)["yaw_rate_command"]) / columns["yaw_rate"]
            _speed_up_gently(columns, running(np.maximum, np.interp(turns, _HARD_TURN, (0.0, 1.0)), span, span))

        speeds = np.minimum(place["cap"], running(np.minimum, self._room.speeds(path, place), span, span))[1:]
        braking = min(float(model.braking_at(self.observer.set_point, values)), grip[0], columns[BRAKING][0])
        slowest = self.observer.set_point - _GENTLE_BRAKING * braking * model.dt * np.arange(1, len(guess) + 1)
        columns["v"][:] = np.maximum(np.minimum(speeds, min(vigilance.speed, values["v"])), slowest)
        if self._brake_test:
            cornering = _cornering(guess, model.dt)
            columns["v"][:] = self._brake_test.limit(columns["v"], self.observer.set_point, braking, grip, cornering)
        if self.lookout.world and len(self._state):
            limit_by_sight(columns, self.lookout, self._model, self._state, guess.states, braking)
        return rows

    def margins(self, states: Array, checks: Array) -> Array:
        return self._room.margins(states, checks, self._along, self.observer.vigilance.cornering)

    def take_over(self, before: "LearnedOutlook") -> None:
        self.observer.take_over(before.observer)
        self.lookout = before.lookout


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
