"""Online estimation for a robot: its state, its parameters, and whether it moves as predicted."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.names import POSE, SPEED, YAW, by_name
from mm_lmpc_ros.dynamics.response.drive_limits import DriveLimits
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, DELAY, rate_of
from mm_lmpc_ros.estimation.confirmation import Confirmation
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.estimator import Estimator
from mm_lmpc_ros.estimation.load_monitor import WEAKENINGS, LoadMonitor
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.estimation.priors import prior_for_a_run
from mm_lmpc_ros.estimation.process_model import ProcessModel
from mm_lmpc_ros.estimation.residual_monitor import ResidualMonitor
from mm_lmpc_ros.estimation.robot_filter import RobotFilter
from mm_lmpc_ros.estimation.speed_cap_monitor import SpeedCapMonitor

_SETTING_OFF = 1.2  # s of moving
_MOST_HEADROOM = 0.07  # share of a declared acceleration that goes unused while the motors' gain is uncertain
_NOISE_SPREADS = 2.0  # standard deviations of the measured speed, within which a robot may be standing
_STRAIGHT = 0.6  # m/s² sideways, below which no speed is lost to sliding


class RobotEstimator(Estimator):
    """A robot's state estimator for one run: a `RobotFilter`, and the monitors that adapt the limits."""

    def __init__(self, process: ProcessModel, envelope: Envelope, holding: Array) -> None:
        """`holding` is the command that the robot has been sent so far."""
        self.process, self._envelope, identified = process, envelope, envelope.identified
        motor, most = process.response.motor, envelope.most()
        ramps = self._speeding_up, self._braking = [
            identified.names.index(name) for name in (motor.slowness, motor.braking_slowness)
        ]
        most[ramps] = envelope.most(1 / WEAKENINGS[-1])[ramps]
        self._filter = RobotFilter(process, identified, prior_for_a_run(process.response, identified), most, holding)
        self.residual_monitor = ResidualMonitor(self._filter, envelope)
        self.cap_monitor = SpeedCapMonitor(envelope)
        self._load = LoadMonitor(process, envelope.allowed, np.hypot(identified.noise, identified.process_noise)[POSE:])
        self._confirmation = Confirmation(process, envelope, holding) if identified.claimed else None
        self._followed = identified.drive_limits.effective
        self._has_drive_limits = identified.drive_limits != DriveLimits()
        self.under_way = np.zeros((0, 0))  # the states from the latest measurement until the next command acts
        self._moved_for = 0.0  # s for which it has moved
        self.set_point = abs(holding[0])  # m/s, the size of the speed's set-point when the next command acts

    @property
    def estimates(self) -> dict[str, float]:
        return dict(zip(self.process.names, self._filter.parameters.tolist(), strict=True))

    @property
    def state(self) -> Array:
        """The estimated state at the latest measurement."""
        return self._filter.state

    @property
    def velocity(self) -> complex:
        """The estimated velocity at the latest measurement, m/s: forward, plus i times leftward."""
        return complex(self.process.velocity(self.state))

    def after(self, state: list[float], command: list[float], slipperiness: float) -> list[float]:
        """The state after a `command` has acted for one period, on a floor of this `slipperiness`."""
        function = self.process.under_newer
        states, pair, parameters = function.arguments.values()
        states[:], parameters[:] = state, self._filter.parameters
        parameters[self.process.slipperiness] = slipperiness
        pair[len(command) : -1] = self._followed(np.array(command)) if self._has_drive_limits else command
        function.evaluate()
        return list(next(iter(function.results.values())).tolist())

    @property
    def pose_spreads(self) -> Array:
        return self._filter.pose_spreads

    @property
    def sure_braking(self) -> float:
        """The deceleration, m/s², that the brakes have shown, under the load that the robot seems to carry now."""
        proven, allowed = self._envelope.identified.proven[BRAKING], self._envelope.allowed[BRAKING]
        gain = self.estimates[self.process.response.motor.gain]
        shown = min(max(proven, allowed / 2), allowed) / self._load.most_weakening
        return gain * min(shown, self._envelope.limits(self.estimates)[BRAKING])

    def update(self, observation: Observation) -> Belief:
        sent, robot = self._followed(self._sent_since_the_last(observation)), self.process.response.robot
        passed = len(sent)
        self._filter.set_slipperiness(float(self._envelope.along(observation.state[None, :YAW])["slipperiness"][0]))
        self._filter.update(observation.state, sent, self._frozen(observation.state[SPEED]))
        if self._confirmation:
            self._confirmation.record(observation.state, self.state, sent)
        self._moved_for += self.process.dt * passed * self._is_moving
        self._watch_the_load(observation.state, passed)
        if passed != 1 or self._filter.has_jumped:
            self.residual_monitor.forget()
        self.residual_monitor.watch(self.estimates[self.process.response.motor.gain])
        self.under_way = self._filter.under_way()
        state = self.under_way[-1]
        self.set_point = float(np.linalg.norm(state[self.process.set_points[: len(robot.speed_axes)]]))
        self.cap_monitor.watch(self.state[:YAW], abs(self.velocity), passed * robot.dt, self.residual_monitor.is_held)
        return self._belief(observation, passed, self.state, state, self.estimates[DELAY])

    def identify_anew(self, excess: float) -> None:
        """Answer an error of `excess` times its bound: slow down, and let the parameters move again."""
        self.residual_monitor.slow_down(excess)
        self._filter.reopen()

    def prepare(self) -> None:
        """Open the limits that the run has confirmed so far."""
        if self._confirmation and not self.residual_monitor.caution:
            monitor, before = self.residual_monitor, self._envelope.allowed[CORNERING]
            self._confirmation.check(self._filter.parameters)
            if monitor.cornering == before:  # and not lowered by a slide
                monitor.cornering = self._envelope.allowed[CORNERING]

    def take_over(self, before: "RobotEstimator") -> None:
        if self._confirmation:
            self._envelope.confirm(before._envelope.identified.proven)
            self.residual_monitor.cornering = self._envelope.allowed[CORNERING]
        self._filter.take_over(before._filter)
        self.residual_monitor.take_over(before.residual_monitor)
        self._step, self._moved_for, self.set_point = before._step, before._moved_for, before.set_point

    def _frozen(self, measured_speed: float) -> Array:
        """A mask of the parameters to hold: all while the robot is held back, and ramps unless they show plainly."""
        frozen = np.full(len(self.process.names), self.residual_monitor.is_held)
        is_standing = abs(measured_speed) < _NOISE_SPREADS * self._envelope.identified.noise[SPEED]
        frozen[self._speeding_up] |= is_standing or not self._is_setting_off
        frozen[self._braking] = True
        if self.process.response.steers_by_traction and self._envelope.identified.fits and not self._is_moving:
            # Fixed wheels turn a base more readily on the spot, and a plan would count on that for the way ahead.
            frozen[self.process.names.index(self.process.response.actuators["yaw_rate"].gain)] = True
        return frozen

    @property
    def _is_moving(self) -> bool:
        return bool(len(self.state)) and abs(self.velocity) > self._envelope.least_speed

    @property
    def _is_setting_off(self) -> bool:
        """Whether the robot is setting off, fairly straight. Later, a slide or a speed cap could pass for weakness."""
        return bool(len(self.state)) and self._moved_for <= _SETTING_OFF and not self._is_sliding

    def _watch_the_load(self, measured: Array, passed: int) -> None:
        """Keep the filter's ramps at least as slow as the load makes them."""
        load, usual = self._load, self._envelope.identified.belief.mean
        self._filter.parameters[self._braking] = usual[self._braking]
        unloaded = np.where(np.isfinite(load.least_parameters), usual, self._filter.parameters)
        unloaded[self._speeding_up] = min(unloaded[self._speeding_up], usual[self._speeding_up])
        if passed != 1 or self.residual_monitor.is_held or not load.has_begun:
            load.begin_at(self.state)
        elif load.watch(measured, self._filter.latest_pair, unloaded):
            self._filter.parameters, self.state[self.process.set_points] = unloaded, load.set_points
        self._filter.parameters = np.maximum(self._filter.parameters, load.least_parameters)

    @property
    def _is_sliding(self) -> bool:
        """Whether the robot corners so hard that it may be losing speed to sliding."""
        state = by_name(self.process.states, self.state)
        return bool(abs(state["v"] * self.process.response.robot.twist(state).yaw_rate) > _STRAIGHT)

    @property
    def limits(self) -> dict[str, float]:
        """The command limits now."""
        limits = self._envelope.limits(self.estimates)
        if self.process.response.is_declared:
            # While the acceleration saturates, the motors' gain is unobservable, and would show only in braking.
            limits[rate_of("v")] /= 1 + min(2 * self._filter.gain_spread, _MOST_HEADROOM)
        return limits | {CORNERING: self.residual_monitor.cornering / self._load.weakening}
