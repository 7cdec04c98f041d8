"""The state machine behind `Navigator`: it takes any goal at any time, and decides what each step is to do."""

from collections import deque
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from mm_lmpc_ros.arrays import Array, place_text
from mm_lmpc_ros.dynamics.explanation import Activity, Explanation, Limit
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.dynamics.trajectory import CANCELLED, Trajectory
from mm_lmpc_ros.errors import NoWay
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.experience.trip_experience import TripExperience
from mm_lmpc_ros.experience.trip_modes import TripModes
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.blind_sides import with_view
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import NOT_FINITE, Episode
from mm_lmpc_ros.navigation.pipeline import Pipeline
from mm_lmpc_ros.navigation.sliced import Sliced
from mm_lmpc_ros.navigation.trip_drive import TripDrive, expected_seconds, joined
from mm_lmpc_ros.navigation.trip_planner import TripPlanner
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.safety.collision_monitor import CollisionMonitor
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.tour import GoalPose

# The planner's work, of which about 4,000 takes a second: in a goal's first step, and for each second after that.
_FIRST_WORK_AT_REST, _WORK_AT_REST = 800, 2400
_FIRST_WORK_ON_THE_MOVE, _WORK_ON_THE_MOVE = 300, 400
_STANDING_SPEED, _STANDING_YAW_RATE = 0.15, 0.3  # m/s and rad/s, from below which a drive can begin
_NOISE_SPREADS = 3.0  # standard deviations of a measurement, that are put down to noise
_LONGEST_RUN = 60.0  # s, after which a drive whose goal is replaced goes on as a new run, so that its log stays bounded
_BRAKING_TIME = 3.0  # times the longest plan, within which a robot that is told to stop must have done so
_NO_SELECTION = Selection(0, 0, 0, {})


class Status(StrEnum):
    IDLE = "idle"
    DRIVING = "driving"
    ARRIVED = "arrived"
    FAILED = "failed"


@dataclass(eq=False)
class _Order:
    """A goal that no drive is on its way to yet."""

    goal: GoalPose
    search: Sliced[Trajectory] | None = None  # for a guide
    modes: TripModes | None = None  # of a trip like this one, none of whose rollouts fits
    waited: int = 0  # steps, for the robot to come to rest


class GoalDriver:
    """A drive that is over is learned from only once the robot stands and has been sent zero, since that takes time."""

    def __init__(self, experience: TripExperience) -> None:
        self._experience, self._scenario = experience, experience.scenario
        self._controllers, self._planner = Controllers(self._scenario), TripPlanner(self._scenario, experience.site)
        self._monitor, self._system = CollisionMonitor(self._scenario.robot), self._scenario.system
        memory = Delay(self._scenario.robot).memory
        self._sent = deque([self._system.rest] * memory, maxlen=memory)
        self.status, self.failure = Status.IDLE, ""
        self._goal: GoalPose | None = None
        self._order: _Order | None = None
        self._drive: TripDrive | None = None
        self._ended: TripDrive | None = None  # and not yet learned from
        self._is_braking = False  # without a drive

    def set_goal(self, goal: GoalPose | None) -> None:
        """With None, the robot comes to rest."""
        if not (goal == self._goal and self.status is Status.DRIVING):
            self._goal, self._order, self.failure = goal, _Order(goal) if goal else None, ""
            self.status = Status.DRIVING if goal else Status.IDLE

    def step(self, state: Array, scan: Scan | None) -> tuple[Array, Explanation]:
        """The command for this measured state, and its explanation."""
        if self._drive:
            self._drive.episode.measure(state)
            self._drive.episode.see(scan)
            if self._drive.episode.is_over:
                self._end_the_drive(self._drive)
        if not np.isfinite(state).all():
            self._fail(NOT_FINITE)
            state = np.zeros(self._system.nx)
        is_at_rest = self._drive is None and self._is_standing(state) and not self._sent[-1].any()
        if is_at_rest:
            self._learn()
        if self._order:
            try:
                self._take_up(self._order, state, scan, is_at_rest)
            except NoWay as error:
                self._fail(str(error))
        if self._drive and (self._order or self.status is not Status.DRIVING):
            self._drive.stop(self._scenario)
        command, explanation = self._driven(self._drive) if self._drive else self._without_a_drive(state)
        self._sent.append(command)
        return command, explanation

    def close(self) -> None:
        """Archive what has been driven."""
        if self._drive:
            self._drive.episode.fail(CANCELLED)
            self._drive, self._ended = None, self._drive
        self._learn()

    def _fail(self, reason: str) -> None:
        if self.status is Status.DRIVING:
            self.status, self.failure, self._order = Status.FAILED, reason, None

    def _is_standing(self, state: Array) -> bool:
        system, noise = self._system, _NOISE_SPREADS * self._experience.model.noise
        is_turning = (np.abs(state) > _STANDING_YAW_RATE + noise)[system.turn_rates].any()
        return abs(system.velocity(state)) < _STANDING_SPEED + system.speed(noise) and not is_turning

    def _end_the_drive(self, drive: TripDrive) -> None:
        self._drive, self._ended = None, drive
        if drive.episode.failure and not (self._order or drive.is_stopping):
            self._fail(drive.episode.failure)
        if self._order:  # it is planned anew, from where the robot has come to rest
            self._order = _Order(self._order.goal)

    def _learn(self) -> None:
        """From the drive that has ended. If that was the one to the goal, the robot has arrived."""
        drive, self._ended = self._ended, None
        if drive is None:
            return
        if drive.episode.steps:
            guides = drive.survey.result if drive.survey and drive.survey.advance() else None
            if drive.modes:
                drive.modes.is_surveyed = True
            self._experience.add(drive.rollout(), drive.only_goal, drive.modes, guides or ())
            self._planner.prepare()
        if self.status is Status.DRIVING and not self._order:
            self.status = Status.ARRIVED

    def _take_up(self, order: _Order, state: Array, scan: Scan | None, is_at_rest: bool) -> None:
        """Go on planning for a goal, and set off once there is a way. Raises NoWay."""
        scenario, drive, dt = with_view(self._scenario, scan, state), self._drive, self._system.dt
        task = scenario.on_trip(state, order.goal)
        if not (order.search or order.waited):
            _check_goal(task)
        if not (drive or is_at_rest):
            order.waited, order.search = order.waited + 1, None
            if order.waited * dt > _BRAKING_TIME * scenario.robot.model.longest_look_ahead:
                raise NoWay("the robot does not come to rest, although it is told to")
            return
        work = (_WORK_ON_THE_MOVE if drive else _WORK_AT_REST) * dt
        if order.search is None:
            if not drive and self._sets_off_without_a_search(order, task.from_state(state), scan):
                return
            origin = drive.way_to_rest(scenario).states[-1] if drive else state
            envelope = self._controllers.envelope(self._experience.model)
            order.search = Sliced(self._planner.quickest(scenario.on_trip(origin, order.goal), envelope))
            work = _FIRST_WORK_ON_THE_MOVE if drive else _FIRST_WORK_AT_REST
        if order.search.advance(work) and (guide := order.search.result):
            if drive:
                self._turn_to(drive, task.from_state(state), joined(scenario, drive.way_to_rest(scenario), guide))
            else:
                pipeline = self._controllers.for_new_trip(task := task.from_state(state), self._safe_set_of(guide))
                self._set_off(order, task, scan, pipeline, guide)

    def _sets_off_without_a_search(self, order: _Order, task: Scenario, scan: Scan | None) -> bool:
        """It needs none if it is in the goal already, or if it repeats a trip."""
        if task.goal.contains(task.start):
            self.status, self._order = Status.ARRIVED, None
            return True
        order.modes = self._experience.recall(task.start, order.goal)
        if not (order.modes and (chosen := self._experience.choose(order.modes, task))):
            return False
        selection, safe_set = chosen
        self._set_off(order, task, scan, self._controllers.for_stored_trip(task, safe_set), safe_set.guide, selection)
        return True

    def _safe_set_of(self, guide: Trajectory) -> SafeSet:
        return SafeSet((), guide, 0, self._experience.model, self._experience.memory_for_a_run)

    def _set_off(
        self,
        order: _Order,
        task: Scenario,
        scan: Scan | None,
        pipeline: Pipeline,
        guide: Trajectory,
        selection: Selection | None = None,
    ) -> None:
        episode, model, modes = Episode(task, selection or _NO_SELECTION, "robot"), self._experience.model, order.modes
        episode.allow(expected_seconds(task, guide, model.crawl))
        episode.allowed_depth = _allowed_depth(task, float(model.noise[:YAW].max()))
        episode.begun(task.start, task.start, np.array(self._sent)).see(scan)
        self._drive, self._order = TripDrive(pipeline, episode, order.goal, modes, selection is not None), None
        if modes and not modes.is_surveyed:
            view = with_view(modes.scenario, scan, task.start)
            self._drive.survey = Sliced(self._planner.further_guides(view, set(modes.open_routes)))

    def _turn_to(self, drive: TripDrive, task: Scenario, guide: Trajectory) -> None:
        if drive.episode.steps * self._system.dt > _LONGEST_RUN:
            self._experience.add_unlearned(drive.rollout())
            drive.episode = drive.episode.followed_by(Purpose.RUN, _NO_SELECTION)
        pipeline = self._controllers.for_new_trip(task, self._safe_set_of(guide), under_way=drive.pipeline)
        drive.turn_to(task, pipeline, expected_seconds(task, guide, self._experience.model.crawl))
        self._order = None

    def _driven(self, drive: TripDrive) -> tuple[Array, Explanation]:
        command, explanation = drive.command(self._monitor)
        if drive.survey and drive.episode.steps:  # not in the first step, which has had enough to do
            drive.survey.advance(_WORK_ON_THE_MOVE * self._system.dt)
        self._is_braking = False
        return command, explanation._replace(activity=Activity.PLANNING) if self._order else explanation

    def _without_a_drive(self, state: Array) -> tuple[Array, Explanation]:
        """Zero, or for a robot that is handed over on the move, `max_deceleration` on the curve that it is on."""
        system, command = self._system, self._system.rest
        if self._is_standing(state):
            self._is_braking = False
            activity = Activity.PLANNING if self._order else Activity.HALTING if self._ended else Activity.IDLE
            return command, Explanation(activity, Limit.NONE)
        robot, before = self._scenario.robot.model, self._sent[-1] if self._is_braking else system.holding(state)
        self._is_braking, speed = True, float(np.linalg.norm(before[system.speed_inputs]))
        share = max(1 - robot.max_deceleration * system.dt / max(speed, 1e-9), 0.0)
        command = before * [1.0 if name == robot.steering_input else share for name in system.inputs]
        return command, Explanation(Activity.STOPPING, Limit.MAX_DECELERATION)


def _check_goal(task: Scenario) -> None:
    """Raises NoWay if the robot cannot stand in the goal."""
    pose = task.poses(task.goal.state)[task.poses(task.goal.fixed)]
    if task.site.is_off_the_map(pose[:YAW]):
        raise NoWay(f"the goal {place_text(pose[:YAW])} is off the map")
    if cause := task.site.why_occupied(pose):
        raise NoWay(f"the goal {place_text(pose[:YAW])} is occupied: {cause}")


def _allowed_depth(task: Scenario, noise: float) -> float:
    """A pose that is measured no deeper in the map than at the start, or than its `noise` explains, is no collision."""
    if task.world.is_empty:
        return 0.0
    gap = float(task.world.clearance(task.poses(np.array([task.start, task.start])))[0])
    return min(max(-gap, 0.0) + _NOISE_SPREADS * noise, task.world.body.half_width / 2)
