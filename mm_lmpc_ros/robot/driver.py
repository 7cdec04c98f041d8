"""When a real robot may move, and what it is sent."""

import logging
from enum import Enum

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.explanation import Activity, Explanation, Limit
from mm_lmpc_ros.dynamics.models.robot import Twist
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import CANCELLED, PAUSED, Rollout
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import Decision
from mm_lmpc_ros.navigation.dispatcher import Dispatcher
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode
from mm_lmpc_ros.navigation.lap_order import LapOrder
from mm_lmpc_ros.perception.scan_matcher import ScanMatcher
from mm_lmpc_ros.robot.clock_watch import ClockWatch
from mm_lmpc_ros.robot.direction_check import DirectionCheck
from mm_lmpc_ros.robot.laser import Laser
from mm_lmpc_ros.robot.localizer import JUMP, Localizer
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.outing import Outing
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.robot.standstill import NEXT_PERIOD, Standstill
from mm_lmpc_ros.robot.suitability import robot_of
from mm_lmpc_ros.robot.twist_gate import TwistGate
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.body import placed

log = logging.getLogger(__name__)
_GIVE_UP = 1.0  # seconds that a stopped robot waits for the controller, or for odometry, before the run fails
_WAKE_AFTER = 1.0  # seconds without odometry, once started, until zero is sent; before, it may just be undiscovered
_JUST_BEYOND = 0.03  # m from its outline, where a laser that is not blind shows free space
_HELD_AT_ZERO = Explanation(Activity.STOPPING, Limit.INTERLOCK)


class Permission(Enum):
    """Whether the operator lets the robot move."""

    IDLE = "idle until start is called"
    GO = "started"
    PAUSED = "paused"
    EMERGENCY = "emergency stop"


class Driver:
    """A real robot's state machine, which turns plans and sensor data into the `command` to send.

    `watch` is called often, by a steady clock, and `tick` once per control period. Any fault ends in IDLE.
    """

    def __init__(self, scenario: Scenario, settings: RobotSettings, simulated_time: bool) -> None:
        """Raises InputError for a scenario that no real robot can run."""
        scenario = scenario.without_simulation()
        system, model = scenario.system, robot_of(scenario, settings)
        self._scenario, self._settings, self._simulated, self._model = scenario, settings, simulated_time, model
        self._system, self._stop = system, np.zeros(system.nu)
        gate = TwistGate.for_limits(model.top_speed, model.top_yaw_rate(model.top_speed))
        self.localizer = Localizer(settings, scenario.world.grid is not None, gate)
        self.laser = Laser(settings, self.localizer, scenario.world.body) if settings.scan_topic else None
        self.scan_matcher = ScanMatcher(scenario)
        self._direction: DirectionCheck | None = None  # of the present run, until it is paused
        self._idle_at = -np.inf  # when it was last not started, by the steady clock
        self.dispatcher = Dispatcher(scenario, settings, "robot", settings.start_distance, settings.start_angle)
        self._laps, self._standstill = LapOrder(scenario), Standstill(scenario, model, settings, self.dispatcher)
        self.permission = Permission.IDLE
        self.outing: Outing | None = None
        self.finished: list[Rollout] = []  # for the node to take
        self.command = self._stop
        self.last_fault = ""
        self.missed_deadlines = 0
        self.filtered_steps = self.broken_steps = 0  # in which the safety filter acted, and the error bound broke
        self.heard_at = -np.inf  # from the controller, by the steady clock
        self.clock = ClockWatch(settings.new_state_timeout())
        self._faulty_since = np.inf

    @property
    def twist(self) -> Twist:
        """`command` as velocities."""
        return self._twist_of(self.command)

    @property
    def steering(self) -> float:
        """The steering angle of `command`, rad; 0 for a robot that has none."""
        return float(by_name(self._system.inputs, self.command).get(self._model.steering_input or "", 0.0))

    def _axes_of(self, command: Array) -> dict[str, float]:
        return by_name(map(self._model.set_points.__getitem__, self._system.inputs), command)

    def _twist_of(self, command: Array) -> Twist:
        return self._model.twist(self._axes_of(command))

    @property
    def may_move(self) -> bool:
        """Whether motion is permitted: once started, and in a pause of laps while the robot brakes under control."""
        is_stopping = self.outing is not None and self.outing.purpose is Purpose.STOP
        return self.permission is Permission.GO or (self.permission is Permission.PAUSED and is_stopping)

    @property
    def status(self) -> str:
        if not self.may_move:
            return self.permission.value + f", after: {self.last_fault}" * bool(self.last_fault)
        if self.outing and self.outing.under_way:
            return self.outing.episode.status_with(self.outing.explanation)
        return "waiting: " + (
            "the controller has not answered yet" if self.outing else self._standstill.waiting_for.partition(":")[0]
        )

    def state_fault(self, now: Now) -> str:
        return self.localizer.fault(now, self._simulated) or (
            self.laser.fault(now, self._simulated) if self.laser else ""
        )

    def is_blind(self, now: Now, direction: float = 1.0) -> bool:
        """Whether the robot has a working laser that shows no free space before it, or with -1 behind it."""
        if self.laser is None or self.state_fault(now):
            return False
        beyond = direction * (self._scenario.world.body.extent(direction) + _JUST_BEYOND)
        return not self.laser.scan(now).shows_free(placed(beyond, np.array([self.localizer.motion(now).pose]))[0])[0]

    def must_wake_base(self, now: Now) -> bool:
        """Whether zero must be sent to get odometry: some bases (F1TENTH's `vesc_to_odom`) give none until then."""
        return now.steady - max(self._idle_at, self.localizer.heard_at) > _WAKE_AFTER

    def start(self) -> bool:
        if self.permission is not Permission.EMERGENCY:
            self.permission, self.last_fault = Permission.GO, ""
        return self.permission is Permission.GO

    def pause(self) -> bool:
        """Pause the robot. A run goes on after `start`, but its time means nothing, so it is archived as failed."""
        if self.permission is Permission.GO:
            self.permission, self._standstill.to_undo, outing = Permission.PAUSED, None, self.outing
            purpose = outing.purpose if outing and outing.under_way else None
            if outing and self._scenario.task.line and purpose in (Purpose.RUN, Purpose.REJOIN):
                self._call_off(outing, PAUSED)
            elif outing and purpose is Purpose.RUN:
                outing.pause()
            elif purpose is not Purpose.STOP:
                self.outing = None
            self.command = self.command if self.may_move else self._stop
        return self.permission is Permission.PAUSED

    def go_to(self, stop: str) -> None:
        """Ask for a trip to a stop. Raises InputError if the robot may not move or the request is refused."""
        if self.permission is not Permission.GO or self.dispatcher.trips is None:
            raise InputError(f"the robot may not move: {self.status}")
        self.dispatcher.trips.ask(stop)

    def cancel(self) -> None:
        """Cancel the trip that was asked for."""
        if self.outing is None or self.outing.purpose is not Purpose.STOP:
            if self.outing:
                self._call_off(self.outing, CANCELLED)
            if self.dispatcher.trips and self.outing is None:
                self.dispatcher.trips.end(CANCELLED)

    def _call_off(self, outing: Outing, reason: str) -> None:
        """Fail the episode. The controller brings the robot to rest, unless it is being sent zero already."""
        outing.episode.fail(reason)
        if self.command.any() and (stop := self._go_on_after(outing.episode)):
            outing.episode = stop
        else:
            self._close(outing)

    def abort(self, reason: str = "aborted") -> bool:
        self.command, self._standstill.to_undo = self._stop, None
        if self.permission is not Permission.EMERGENCY:
            self.permission = Permission.IDLE
        if self.outing:
            self.outing.episode.fail(reason)
            self._close(self.outing)
        if self.dispatcher.trips:
            self.dispatcher.trips.end(reason)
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

    def _close(self, outing: Outing) -> None:
        self.outing, self.command = None, self._stop
        self._standstill.disturb()
        if outing.under_way:
            self._account_for(outing.episode, outing.was_paused)

    def _go_on_after(self, ended: Episode) -> Episode | None:
        if following := self._laps.after(ended):
            self._account_for(ended, was_paused=False)
        return following

    def _account_for(self, ended: Episode, was_paused: bool) -> None:
        self.dispatcher.on_end(ended)
        if ended.purpose is Purpose.RUN:
            if was_paused:
                ended.fail(PAUSED)
            self.finished.append(ended.rollout())

    def on_plan(
        self, run_id: str, step: int, decision: Decision, trial: bool, now: Now, time_left: float | None = None
    ) -> None:
        inputs, stop = decision.plan.inputs, decision.stop
        if self.outing and self.outing.episode.outing == run_id and inputs.shape[1:] == (self._system.nu,):
            if len(inputs) and np.isfinite(inputs).all() and (stop is None or stop.fits(self._system)):
                self.outing.on_plan(step, decision, now.ros)
                self.filtered_steps += decision.explanation.limit == Limit.SAFETY_FILTER
                self.broken_steps += decision.explanation.activity == Activity.RECALIBRATING
            self.outing.episode.source = "trial" if trial else "robot"
            self.dispatcher.on_answer(self.outing.episode, time_left)
            self.heard_at = now.steady

    def on_refusal(self, run_id: str, reason: str) -> None:
        if self.outing and self.outing.episode.outing == run_id and not self.outing.under_way:
            self.dispatcher.on_refusal(self.outing.episode, reason)
            self.outing = None

    def watch(self, now: Now) -> None:
        """Bring `command` up to date."""
        self.command, outing, shock = self._stop, self.outing, self.localizer.take_shock()
        explanation = _HELD_AT_ZERO
        if self.permission is not Permission.GO:
            self._idle_at = now.steady
        if broken := self.clock.look(now):
            self.localizer.forget_stamps()
            if self.laser:
                self.laser.forget_stamps()
        fault = broken or shock or self.state_fault(now)
        self._faulty_since = min(self._faulty_since, now.steady) if fault else np.inf
        if outing is None or not outing.under_way:
            self.outing = None if fault else outing
            # Odometry that restarts at zero looks like a robot on its start. In a simulator, that is a reset.
            if shock.startswith(JUMP) and self.permission is Permission.GO and not self._simulated:
                self._fail(shock)
        elif broken or shock or now.steady - self._faulty_since > _GIVE_UP:
            self._fail(fault)
        elif fault and outing.purpose is Purpose.STOP:  # zero goes out now, and the robot must not speed up again
            self._close(outing)
        elif fault or not self.may_move:
            outing.hold(now.ros)
        elif not self.clock.is_paused(now):
            silence = max(now.steady - self.heard_at, outing.overdue(now.ros))
            if silence > _GIVE_UP and not outing.is_on_its_stop:
                self._fail("the controller is dead or frozen")
            elif due := outing.command(self._system, is_heard=silence <= self._settings.controller_timeout):
                self.command, explanation = self._system.clip(due[0]), due[1]
        if outing:
            outing.explanation = explanation

    def tick(self, now: Now, selection: Selection | None) -> Outing | None:
        """Begin the next control period. Returns the outing whose latest state the controller is to be sent."""
        sent = self.command
        self.watch(now)
        if self.outing and self.outing.under_way:
            self._standstill.since = now.ros
        if (fault := self.state_fault(now)) or not self.may_move:
            self._standstill.disturb(fault or NEXT_PERIOD)
            return None
        scan = self.laser.scan(now) if self.laser else None
        match = self.scan_matcher.match(self._state(now, sent), scan, self.localizer.position_spread)
        state, outing = match.state, self.outing
        if outing is None or not (outing.under_way or self._standstill.still_holds(outing.episode, state, selection)):
            drive = self._standstill.next_drive(state, selection, now.ros, self.localizer.is_provisional)
            self.outing = Outing(drive, state, self._system.dt) if drive else None
            if drive and drive.purpose is Purpose.HOMING and self.is_blind(now, -1.0):
                self._fail("the laser shows no free space behind the robot, so it does not drive back")
        elif outing.is_resuming and self._standstill.was_moved(outing.episode.observation.state, state):
            self._fail("the robot was moved during the pause")
        elif outing.purpose is Purpose.HOMING and self._standstill.has_stalled_at_the_start(state):
            self._close(outing)
            self._standstill.to_undo = None
        elif wrong_way := self._wrong_way(outing, sent):
            self._fail(wrong_way)
        else:
            self.missed_deadlines += outing.under_way and outing.lateness > 0
            self._laps.hear(outing.episode, selection)
            outing.tick(state, sent, now.ros, self._go_on_after)
            if outing.episode.failure:
                self._fail(outing.episode.failure)
            elif outing.episode.is_over:
                self._close(outing)
                self._standstill.to_undo = (
                    outing.episode if self._settings.drive_back and outing.purpose is Purpose.RUN else None
                )
        if self.outing:
            self.outing.episode.position_spread = self.localizer.position_spread
            self.outing.episode.see(match)
        self.watch(now)
        return self.outing

    def _wrong_way(self, outing: Outing, sent: Array) -> str:
        odometry = self.localizer.odometry
        if (
            outing.purpose is Purpose.HOMING or outing.was_paused
        ):  # it may be rolling, or be pushed, against its commands
            self._direction = None
        elif self._direction is None or not outing.under_way:
            self._direction = DirectionCheck(self._settings, odometry)
        told = self._twist_of(sent)
        return self._direction.fault(told, odometry) if self._direction else ""

    def _state(self, now: Now, sent: Array) -> Array:
        motion = self.localizer.motion(now)
        x, y, yaw = motion.pose
        before = self._system.named(self.outing.episode.observation.state if self.outing else self._scenario.start)[
            "yaw"
        ]
        # An axis that the odometry does not show is taken to be where it was sent.
        named = self._axes_of(sent) | dict(self._model.axes_for(Twist(motion.speed, motion.sideways, motion.yaw_rate)))
        named |= {"x": x, "y": y, "yaw": before + wrap(yaw - before)}
        return np.array([named[name] for name in self._system.states])
