"""The state machine behind `Navigator`: it takes any goal at any time, and decides what each step is to do."""

from collections import deque
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from mm_lmpc_ros.arrays import Array, place_text
from mm_lmpc_ros.dynamics.explanation import Activity, Explanation, Limit
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.dynamics.trajectory import CANCELLED, Trajectory
from mm_lmpc_ros.errors import NoWay
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.experience.inheritance import is_about
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.experience.trip_experience import TripExperience
from mm_lmpc_ros.experience.trip_modes import TripModes
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.blind_sides import with_view
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import NOT_FINITE, Episode
from mm_lmpc_ros.navigation.pipeline import Pipeline
from mm_lmpc_ros.navigation.rolling_stop import braked
from mm_lmpc_ros.navigation.sensor_watch import POSE_JUMP, SensorWatch
from mm_lmpc_ros.navigation.sliced import Sliced
from mm_lmpc_ros.navigation.trip_drive import TripDrive, expected_seconds, joined, moved_to
from mm_lmpc_ros.navigation.trip_planner import TripPlanner
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.scan_matcher import Match, ScanMatcher
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.tour import GoalPose

# The planner's work, of which about 4,000 takes a second: in a goal's first step, and for each second after that.
_FIRST_WORK_AT_REST, _WORK_AT_REST = 800, 2400
_FIRST_WORK_ON_THE_MOVE, _WORK_ON_THE_MOVE = 300, 400
_STANDING_SPEED, _STANDING_YAW_RATE = 0.15, 0.3  # m/s and rad/s, from below which a drive can begin
_NOISE_SPREADS = 3.0  # standard deviations of a measurement, that are put down to noise
_LONGEST_RUN = 60.0  # s, after which a drive whose goal is replaced goes on as a new run, so that its log stays bounded
_BRAKING_TIME = 3.0  # times the longest plan, within which a robot must have stopped, and a silent laser be back
_NO_REST = "the robot does not come to rest, although it is told to"
_NO_SCANS = "the laser's scans have stopped coming"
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
    searched_for: GoalPose | None = None  # the goal of that search, which may have been moved a little since
    modes: TripModes | None = None  # of a trip like this one, none of whose rollouts fits


class GoalDriver:
    """A drive that is over is learned from only once the robot stands and has been sent zero, since that takes time."""

    def __init__(self, experience: TripExperience) -> None:
        self._experience, self._scenario = experience, experience.scenario
        self._controllers, self._planner = Controllers(self._scenario), TripPlanner(self._scenario, experience.site)
        self._matcher, self._system = ScanMatcher(self._scenario), self._scenario.system
        self._sensors, memory = SensorWatch(self._scenario.robot), Delay(self._scenario.robot).memory
        self._sent = deque([self._system.rest] * memory, maxlen=memory)
        self._match = Match(np.zeros(self._system.nx))  # of the latest measurements
        self.status, self.failure = Status.IDLE, ""
        self._goal: GoalPose | None = None
        self._order: _Order | None = None
        self._drive: TripDrive | None = None
        self._ended: TripDrive | None = None  # and not yet learned from
        self._is_first_step = True
        self._held_up = 0  # steps for which it has had a goal, and could neither drive nor plan

    def set_goal(self, goal: GoalPose | None) -> None:
        """With None, the robot comes to rest."""
        if goal == self._goal and self.status is Status.DRIVING:
            return
        if goal and self._order and self._order.searched_for and is_about(self._order.searched_for, goal):
            self._order.goal = goal  # a goal that is corrected at every step must not begin the search anew each time
        else:
            self._order = _Order(goal) if goal else None
        self._goal, self.status, self.failure = goal, Status.DRIVING if goal else Status.IDLE, ""

    def step(self, state: Array, scan: Scan | None) -> tuple[Array, Explanation]:
        """The command for this measured state, and its explanation. `scan` is None in a step without a new one."""
        if np.isfinite(state).all():
            state = self._observe(state, scan)
        else:
            self._sensors.update(None, None)
            self._abort(NOT_FINITE)
            self._fail(NOT_FINITE)
            state = np.zeros(self._system.nx)
        is_at_rest = self._drive is None and self._is_standing(state) and not self._sent[-1].any()
        if is_at_rest:
            self._learn()
        if self.status is Status.DRIVING:
            try:
                self._pursue_the_goal(state, is_at_rest)
            except NoWay as error:
                self._fail(str(error))
        if self._drive and (self._order or self.status is not Status.DRIVING):
            self._drive.stop(self._scenario)
        command, explanation = self._driven(self._drive) if self._drive else self._without_a_drive(state)
        self._sent.append(command)
        return command, explanation

    def _observe(self, state: Array, scan: Scan | None) -> Array:
        """Pass the measurements to the drive, and end that if it is over or cannot go on. Returns the matched state."""
        sensors = self._sensors
        sensors.update(state, scan)
        if self._is_first_step and not self._is_standing(state):  # it is handed over on the move
            self._sent.append(self._system.clip(self._system.holding(state)))
        self._is_first_step = False
        if sensors.has_jumped:  # neither the plan nor the run's record may span the jump
            self._abort(POSE_JUMP)
        if sensors.has_jumped or sensors.is_blind:
            self._plan_anew()
        self._match = self._matcher.match(state, sensors.scan)
        if drive := self._drive:
            drive.episode.measure(self._match.state)
            drive.episode.see(self._match)
            if drive.episode.is_over:
                self._end_the_drive(drive)
        return self._match.state

    def _pursue_the_goal(self, state: Array, is_at_rest: bool) -> None:
        """Arrive, or work on the order, if there is one and nothing holds that up. Raises NoWay."""
        assert self._goal is not None
        is_rolling = not (self._drive or is_at_rest)
        self._held_up = self._held_up + 1 if is_rolling or self._sensors.is_blind else 0
        if self._held_up * self._system.dt > _BRAKING_TIME * self._scenario.robot.model.longest_look_ahead:
            self._held_up = 0
            raise NoWay(_NO_SCANS if self._sensors.is_blind else _NO_REST)
        if is_at_rest and not self._order:
            if self._stands_in_the_goal(state, self._goal):
                self.status = Status.ARRIVED
                return
            self._plan_anew()
        if self._order and not self._order.search:
            _check_goal(self._scenario.on_trip(state, self._goal))
        if self._order and not self._held_up:
            self._take_up(self._order, state)

    def _stands_in_the_goal(self, state: Array, goal: GoalPose) -> bool:
        """Still, after its drive has ended there. It may have been pushed since, or have rolled on."""
        target, noise = self._scenario.on_trip(state, goal).goal, _NOISE_SPREADS * self._experience.model.noise
        offset = np.maximum(np.abs(target.offset(state)) - noise, 0.0)
        return target.contains(target.state + np.pad(offset[:POSE], (0, self._system.nx - POSE)))

    def close(self) -> None:
        """Archive what has been driven."""
        self._abort(CANCELLED)
        self._learn()

    def _abort(self, reason: str) -> None:
        """End the drive, if there is one, before the latest state."""
        if self._drive:
            self._drive.episode.fail(reason)
            self._drive, self._ended = None, self._drive

    def _plan_anew(self) -> None:
        self._order = _Order(self._goal) if self._goal and self.status is Status.DRIVING else None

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
        if self._order:  # from where the robot has come to rest
            self._plan_anew()

    def _learn(self) -> None:
        """From the drive that has ended."""
        drive, self._ended = self._ended, None
        if drive and drive.episode.steps:
            guides = drive.survey.result if drive.survey and drive.survey.advance() else None
            if drive.modes:
                drive.modes.is_surveyed = True
            self._experience.add(drive.rollout(), drive.only_goal, drive.modes, guides or ())
            self._planner.prepare()

    def _take_up(self, order: _Order, state: Array) -> None:
        """Go on planning for a goal, from rest or on a drive, and set off once there is a way. Raises NoWay."""
        scan, drive, dt = self._match.scan, self._drive, self._system.dt
        scenario = with_view(self._scenario, scan, state)
        task = scenario.on_trip(state, order.goal).from_state(state)
        work = (_WORK_ON_THE_MOVE if drive else _WORK_AT_REST) * dt
        if order.search is None:
            if drive and self._goes_on_without_a_search(drive, order.goal, task):
                return
            if not drive and self._sets_off_without_a_search(order, task, scan):
                return
            origin = drive.way_to_rest(scenario).states[-1] if drive else state
            envelope = self._controllers.envelope(self._experience.model)
            order.search = Sliced(self._planner.quickest(scenario.on_trip(origin, order.goal), envelope))
            order.searched_for, work = order.goal, _FIRST_WORK_ON_THE_MOVE if drive else _FIRST_WORK_AT_REST
        if not (order.search.advance(work) and (guide := order.search.result)):
            return
        guide = joined(scenario, drive.way_to_rest(scenario), guide) if drive else guide
        if not (way := guide if order.goal == order.searched_for else moved_to(task, guide)):
            self._plan_anew()
        elif drive:
            drive.planned_goal = order.searched_for or order.goal
            self._turn_to(drive, task, way)
        else:
            self._set_off(order, task, scan, self._controllers.for_new_trip(task, self._safe_set_of(way)), way)

    def _goes_on_without_a_search(self, drive: TripDrive, goal: GoalPose, task: Scenario) -> bool:
        """It needs none for a goal that is about the one that its route was planned for: the route's end is moved.

        A timed reference would begin anew at each correction. So that is driven to its end, and the rest from there.
        """
        if drive.is_stopping or not is_about(drive.planned_goal, goal):
            return False
        if drive.pipeline.is_following:
            self._order = None
        elif way := drive.way_on_to(task):
            self._turn_to(drive, task, way)
        return self._order is None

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
        episode.after_commands(np.array(self._sent)).measure(task.start)
        episode.see(self._match)
        planned_goal, self._order = order.searched_for or order.goal, None
        self._drive = TripDrive(pipeline, episode, planned_goal, order.goal, modes, selection is not None)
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
        command, explanation = drive.command()
        if drive.survey and drive.episode.steps:  # not in the first step, which has had enough to do
            drive.survey.advance(_WORK_ON_THE_MOVE * self._system.dt)
        return command, explanation._replace(activity=Activity.PLANNING) if self._order else explanation

    def _without_a_drive(self, state: Array) -> tuple[Array, Explanation]:
        if not self._is_standing(state):
            command = braked(self._scenario, self._sent[-1], state, self._match.scan)
            return command, Explanation(Activity.STOPPING, Limit.MAX_DECELERATION)
        activity = Activity.PLANNING if self._order else Activity.HALTING if self._ended else Activity.IDLE
        return self._system.rest, Explanation(activity, Limit.NONE)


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
