"""When a real robot may move, and what it is sent."""

import logging
from dataclasses import replace
from enum import Enum

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.models.robot import Twist
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import PAUSED, Rollout
from mm_lmpc_ros.learning.episode import Episode
from mm_lmpc_ros.modes.selector import Selection
from mm_lmpc_ros.robot.clock_watch import ClockWatch
from mm_lmpc_ros.robot.direction_check import DirectionCheck
from mm_lmpc_ros.robot.leg import Leg
from mm_lmpc_ros.robot.localizer import JUMP, Localizer
from mm_lmpc_ros.robot.motion import Now
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.robot.twist_gate import TwistGate
from mm_lmpc_ros.task.goal import Goal, GoalTolerance
from mm_lmpc_ros.task.scenario import Scenario

log = logging.getLogger(__name__)
_GIVE_UP = 1.0  # seconds that a stopped robot waits for the controller, or for odometry, before the run fails
_SETTLE = 0.5  # seconds at rest on the start before a run, so that nobody's hand is still on the robot
_STALLED = 1.0  # seconds there, after which a drive back ends although it aims nearer: a car cannot move sideways
_WAKE_AFTER = 1.0  # seconds without odometry, once started, until zero is sent; before, it may just be undiscovered


class Permission(Enum):
    IDLE = "idle until start is called"
    GO = "started"
    PAUSED = "paused"
    EMERGENCY = "emergency stop"


class Driver:
    """`watch` is called often, by a steady clock, and `tick` once a control period. Any fault ends in IDLE."""

    def __init__(self, scenario: Scenario, settings: RobotSettings, simulated_time: bool) -> None:
        """Raises InputError for a scenario that no real robot can run."""
        system, model = scenario.system, scenario.system.model.robot
        if model is None or scenario.tuning.terminal_set != "hull":
            raise scenario.file.error(
                ("model",), "a real robot needs a unicycle or bicycle, with the hull terminal set"
            )
        if system.holding(scenario.start).any():
            raise scenario.file.error(("start",), "a real robot starts at rest")
        if not system.speed(scenario.goal.fixed) or system.speed(scenario.goal.state):
            raise scenario.file.error(("goal",), "a real robot ends at rest, or it would roll on unguided; add 'v: 0'")
        if settings.drive_back and not model.max_reverse_speed:
            raise scenario.file.error(("model", "max_reverse_speed"), "must be above 0 for drive_back")
        if settings.command_type == "ackermann" and not model.steering_input:
            raise scenario.file.error(("model",), "the command_type 'ackermann' needs the bicycle model")
        self._scenario, self._settings, self._simulated, self._model = scenario, settings, simulated_time, model
        self._system, self._stop = system, np.zeros(system.nu)
        gate = TwistGate.for_limits(model.top_speed, model.top_yaw_rate(model.top_speed))
        self.localizer = Localizer(settings, scenario.world.grid is not None, gate)
        self._direction: DirectionCheck | None = None  # of the present run, until it is paused
        self._idle_at = -np.inf  # when it was last not started, by the steady clock
        self._start, self._home = self._near_start(1.0), self._near_start(0.5)
        self.permission = Permission.IDLE
        self.leg: Leg | None = None
        self.finished: list[Rollout] = []  # for the node to take
        self.command = self._stop
        self._waiting_for = "the next control period"
        self.last_fault = ""
        self.missed_deadlines = 0
        self.heard_at = -np.inf  # from the controller, by the steady clock
        self.clock = ClockWatch(settings.state_timeout)
        self._faulty_since = np.inf
        self._settled = 0.0
        self._to_undo: Episode | None = None  # the run to drive back from

    def _near_start(self, share: float) -> Goal:
        settings = self._settings
        speed = 0.1 * self._model.max_speed
        tolerance = GoalTolerance(
            position=share * settings.start_distance, yaw=share * settings.start_angle, speed=speed, state=None
        )
        indices = [self._system.states.index(name) for name in ("x", "y", "yaw", "v")]
        return Goal(self._system, {index: self._scenario.start[index] for index in indices}, tolerance, 0.0)

    @property
    def twist(self) -> Twist:
        """`command` as velocities."""
        return self._twist_of(self.command)

    @property
    def steering(self) -> float:
        """The steering angle of `command`; 0 for a robot that has none."""
        return float(by_name(self._system.inputs, self.command).get(self._model.steering_input or "", 0.0))

    def _axes_of(self, command: Array) -> dict[str, float]:
        return by_name(map(self._model.set_points.__getitem__, self._system.inputs), command)

    def _twist_of(self, command: Array) -> Twist:
        return self._model.twist(self._axes_of(command))

    @property
    def status(self) -> str:
        if self.permission is not Permission.GO:
            return self.permission.value + f", after: {self.last_fault}" * bool(self.last_fault)
        if self.leg and self.leg.under_way:
            selection = self.leg.episode.selection
            return (
                "driving back"
                if self.leg.homing
                else f"running iteration {selection.iteration} in mode {selection.mode}"
            )
        return "waiting: " + (
            "the controller has not answered yet" if self.leg else self._waiting_for.partition(":")[0]
        )

    def state_fault(self, now: Now) -> str:
        return self.localizer.fault(now, self._simulated)

    def must_wake_base(self, now: Now) -> bool:
        """Some bases, such as F1TENTH's `vesc_to_odom`, publish no odometry until they have had a command."""
        return now.steady - max(self._idle_at, self.localizer.heard_at) > _WAKE_AFTER

    def start(self) -> bool:
        if self.permission is not Permission.EMERGENCY:
            self.permission, self.last_fault = Permission.GO, ""
        return self.permission is Permission.GO

    def pause(self) -> bool:
        """The run goes on after `start`, but its time no longer means anything, so it is archived as failed."""
        if self.permission is Permission.GO:
            self.permission, self.command, self._to_undo = Permission.PAUSED, self._stop, None
            if self.leg and self.leg.under_way and not self.leg.homing:
                self.leg.pause()
            else:
                self.leg = None
        return self.permission is Permission.PAUSED

    def abort(self, reason: str = "aborted") -> bool:
        self.command, self._to_undo = self._stop, None
        if self.permission is not Permission.EMERGENCY:
            self.permission = Permission.IDLE
        if self.leg:
            self.leg.episode.fail(reason)
            self._close(self.leg)
        return True

    def emergency_stop(self) -> bool:
        self.permission = Permission.EMERGENCY
        return self.abort("emergency stop")

    def release(self) -> bool:
        if self.permission is Permission.EMERGENCY:
            self.permission = Permission.IDLE
        return True

    def _fail(self, fault: str) -> None:
        log.error("stopped: %s", fault)
        self.last_fault = fault
        self.abort(fault)

    def _close(self, leg: Leg) -> None:
        self.leg, self.command, self._waiting_for = None, self._stop, "the next control period"
        self._settled = 0.0
        if leg.under_way and not leg.homing:
            if leg.was_paused:
                leg.episode.fail(PAUSED)
            self.finished.append(leg.episode.rollout())

    def on_plan(self, run_id: str, step: int, inputs: Array, seconds: float, trial: bool, now: Now) -> None:
        if self.leg and self.leg.episode.uid == run_id and inputs.shape[1:] == (self._system.nu,):
            self.leg.on_plan(step, inputs, seconds, now.ros)
            self.leg.episode.source = "trial" if trial else "robot"
            self.heard_at = now.steady

    def watch(self, now: Now) -> None:
        """Bring `command` up to date."""
        self.command, leg, shock = self._stop, self.leg, self.localizer.take_shock()
        if self.permission is not Permission.GO:
            self._idle_at = now.steady
        if broken := self.clock.look(now):
            self.localizer.forget_stamps()
        fault = broken or shock or self.state_fault(now)
        self._faulty_since = min(self._faulty_since, now.steady) if fault else np.inf
        if leg is None or not leg.under_way:
            self.leg = None if fault else leg
            # Odometry that restarts at zero looks like a robot on its start. In a simulator, that is a reset.
            if shock.startswith(JUMP) and self.permission is Permission.GO and not self._simulated:
                self._fail(shock)
        elif broken or shock or now.steady - self._faulty_since > _GIVE_UP:
            self._fail(fault)
        elif fault or self.permission is not Permission.GO:
            leg.hold(now.ros)
        elif not self.clock.is_paused(now):
            silence = max(now.steady - self.heard_at, leg.overdue(now.ros))
            if silence > _GIVE_UP:
                self._fail("the controller is dead or frozen")
            elif silence <= self._settings.controller_timeout and leg.command is not None:
                self.command = self._scenario.system.clip(leg.command)

    def tick(self, now: Now, selection: Selection | None) -> Leg | None:
        """Begin the next control period. Returns the leg whose latest state the controller is to be sent."""
        sent = self.command
        self.watch(now)
        if (fault := self.state_fault(now)) or self.permission is not Permission.GO:
            self._waiting_for, self._settled = fault or "the next control period", 0.0
            return None
        state, leg = self._state(now, sent), self.leg
        if leg is None or not (leg.under_way or self._may_begin(leg, state, selection)):
            self.leg = self._next_leg(state, selection)
        elif leg.is_resuming and self._was_moved(leg.episode.observation.state, state):
            self._fail("the robot was moved during the pause")
        elif leg.homing and self._has_stood_at_start(state, _STALLED):
            self._close(leg)
            self._to_undo = None
        elif wrong_way := self._wrong_way(leg, sent):
            self._fail(wrong_way)
        else:
            self.missed_deadlines += leg.under_way and leg.lateness > 0
            leg.tick(state, sent, now.ros)
            if leg.episode.failure:
                self._fail(leg.episode.failure)
            elif leg.episode.is_over:
                self._close(leg)
                self._to_undo = leg.episode if self._settings.drive_back and not leg.homing else None
        if self.leg:
            self.leg.episode.position_spread = self.localizer.position_spread
        self.watch(now)
        return self.leg

    def _has_stood_at_start(self, state: Array, seconds: float) -> bool:
        """To be called once in each period."""
        self._settled = self._settled + self._system.dt if self._start.contains(state) else 0.0
        return self._settled >= seconds

    def _wrong_way(self, leg: Leg, sent: Array) -> str:
        odometry = self.localizer.odometry
        if leg.homing or leg.was_paused:  # it may be rolling, or be pushed, against its commands
            self._direction = None
        elif self._direction is None or not leg.under_way:
            self._direction = DirectionCheck(self._settings, odometry)
        told = self._twist_of(sent)
        return self._direction.fault(told.forward, told.yaw_rate, odometry) if self._direction else ""

    def _was_moved(self, before: Array, state: Array) -> bool:
        """Whether the robot is farther from where it was told to stop than it can have rolled."""
        speed = abs(self._system.speed(before))
        rolled = speed * (0.3 + speed / (2 * self._model.max_deceleration))
        return bool(np.hypot(*self._scenario.path(state - before)) > rolled + self._settings.jump_distance)

    def _may_begin(self, leg: Leg, state: Array, selection: Selection | None) -> bool:
        if leg.homing:
            return not self._was_moved(leg.episode.observation.state, state)
        return leg.episode.selection == selection and self._start.contains(state)

    def _next_leg(self, state: Array, selection: Selection | None) -> Leg | None:
        scenario, at_start, last = self._scenario, self._start.contains(state), self._to_undo
        is_settled = self._has_stood_at_start(state, _SETTLE)
        if last and not at_start and not self._was_moved(last.observation.state, state):
            slower = max(1.0, self._model.max_speed / self._model.max_reverse_speed)
            back = replace(last.selection, step_limit=round(slower * last.selection.step_limit))
            return Leg(Episode(scenario, back, "robot", self._home), state, scenario.system.dt, homing=True)
        self._to_undo = None
        if selection is None or selection.finished:
            self._waiting_for = "learning is over" if selection else "no word from the store and the meta-controller"
        elif not is_settled:
            self._waiting_for = "the robot must stand at the start"
            self._waiting_for += (
                "; its pose is an old one, so move it until a new one comes" * self.localizer.is_provisional
            )
        else:
            return Leg(Episode(scenario, selection, "robot"), state, scenario.system.dt)
        return None

    def _state(self, now: Now, sent: Array) -> Array:
        motion = self.localizer.motion(now)
        x, y, yaw = motion.pose
        before = self._system.named(self.leg.episode.observation.state if self.leg else self._scenario.start)["yaw"]
        # An axis that the odometry does not show is taken to be where it was sent.
        named = self._axes_of(sent) | dict(self._model.axes_for(Twist(motion.speed, motion.sideways, motion.yaw_rate)))
        named |= {"x": x, "y": y, "yaw": before + wrap(yaw - before)}
        return np.array([named[name] for name in self._system.states])
