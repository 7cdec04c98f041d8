"""One drive as the vehicle records it, simulated or real."""

from uuid import uuid4

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import UNEXPLAINED, Explanation
from mm_lmpc_ros.dynamics.trajectory import COLLISION, NOT_REACHED, Rollout, Trajectory
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.navigation.endings import Purpose, ending_of
from mm_lmpc_ros.perception.scan_log import ScanLog
from mm_lmpc_ros.perception.scan_matcher import Match
from mm_lmpc_ros.task.goal import Goal
from mm_lmpc_ros.task.noisy_goal import tolerance_below_noise
from mm_lmpc_ros.task.scenario import Scenario

NOT_FINITE = "the state is not finite"
_SECONDS_A_SQUARE, _MOST_SQUARES = 3.0, 500  # s added to the step limit for each new 1 m square, up to so many
_ACTIVITIES = {
    Purpose.HOMING: "driving back",
    Purpose.OWN_WAY: "driving its own way to where the next run begins",
    Purpose.REJOIN: "driving to the line",
    Purpose.STOP: "stopping",
}
_PATIENCE, _LEAST_PATIENCE = (
    3.0,
    10.0,
)  # a drive other than a run may take this factor times its expected duration, plus these s


class Episode:
    """The record of one drive, which also detects its end. Call `measure` and `record` in turn until `is_over`."""

    def __init__(
        self,
        scenario: Scenario,
        selection: Selection,
        source: str,
        goal: Goal | None = None,
        purpose: Purpose = Purpose.RUN,
    ) -> None:
        self._scenario, self.selection, self.source, self.purpose = scenario, selection, source, purpose
        self._aim_at(goal or scenario.on_leg(selection.leg).goal)
        self.uid = uuid4().hex
        # Episodes that follow each other on the move are one drive to the controller, and their steps count on.
        self.outing, self._first_step = self.uid, 0
        self.step_limit = selection.step_limit
        self.failure = ""
        self.is_over = False
        self.position_spread = 0.0  # m, the localiser's standard deviation
        self.committed = 1  # as in `Observation`
        self.allowed_depth = 0.0  # m by which a measured pose may reach into the map before that counts as a collision
        self._memory = Delay(scenario.robot).memory
        self._states: list[Array] = []
        self._true_states: list[Array] = []
        # A robot that starts in motion is taken to have been sent what keeps it so.
        self._sent: list[Array] = [scenario.system.holding(scenario.start)] * self._memory
        self._seconds: list[float] = []
        self._explanations: list[Explanation] = []
        self._match = Match(scenario.start)
        self._scans = ScanLog()
        self._squares: set[tuple[int, int]] = set()  # the 1 m squares that the robot has visited

    def _aim_at(self, goal: Goal) -> None:
        self._goal, is_real = goal, self.source != "simulation"
        self._ending, self._true_ending = (ending_of(self._scenario, self.purpose, goal, is_real) for _ in range(2))

    def redirect(self, task: Scenario | None, seconds: float) -> None:
        """Go on to the goal of another `task`, or without one come to rest. That is expected to take `seconds`."""
        self._scenario, self.purpose = task or self._scenario, Purpose.RUN if task else Purpose.STOP
        self._aim_at(self._scenario.goal)
        self.allow(seconds)

    def after_commands(self, recent_inputs: Array) -> "Episode":
        """Take the earlier commands of a vehicle that has been driven before. Returns self."""
        self._sent = list(recent_inputs)
        return self

    def followed_by(self, purpose: Purpose, selection: Selection | None = None) -> "Episode":
        """A new episode that continues from this one's latest state, under the same controller."""
        following = Episode(self._scenario, selection or self.selection, self.source, purpose=purpose)
        following.outing, following._first_step = self.outing, self.observation.step
        following.position_spread, following.allowed_depth = self.position_spread, self.allowed_depth
        following.see(self._match)
        following.committed = self.committed
        if purpose is Purpose.STOP:
            following.allow(self._scenario.system.model.look_ahead)
        following.after_commands(self.recent_inputs).measure(self._states[-1], self.true_state)
        return following

    def allow(self, seconds: float) -> None:
        """Set the step limit, with a margin, for a drive that is expected to take `seconds` more."""
        self.step_limit = len(self._seconds) + round((_PATIENCE * seconds + _LEAST_PATIENCE) / self._scenario.system.dt)

    @property
    def activity(self) -> str:
        selection, tour = self.selection, self._scenario.task.tour
        leg = f", from {tour.title(selection.leg)}" if tour and selection.leg is not None else ""
        return _ACTIVITIES.get(self.purpose, f"running iteration {selection.iteration} in mode {selection.mode}{leg}")

    def status_with(self, explanation: Explanation) -> str:
        """The `activity` of the whole drive, and then what its present step does and which limit binds."""
        return self.activity + f"; {explanation}" * bool(explanation.activity)

    @property
    def status(self) -> str:
        """The status text as of the latest recorded step."""
        return self.status_with(self._explanations[-1] if self._explanations else UNEXPLAINED)

    def measure(self, state: Array, true_state: Array | None = None) -> None:
        """Add a measured state, and check for the end. A `true_state` decides on collisions and must arrive too."""
        scenario, sent = self._scenario, self._sent
        truth = state if true_state is None else true_state
        if not np.isfinite([state, truth]).all():
            self.fail(NOT_FINITE)
            return
        self._states.append(state)
        self._true_states.append(truth)
        if len(self._states) > 1 and self._has_collided():
            self.fail(COLLISION)
        elif self._ending.is_reached(self._states, sent) & self._true_ending.is_reached(self._true_states, sent):
            self.is_over = True
        elif len(self._seconds) >= self.step_limit:
            hint = (
                "" if scenario.task.line else tolerance_below_noise(scenario.system, self._goal, scenario.robot.noise)
            )
            self.fail(f"{NOT_REACHED} in {self.step_limit} steps" + f": {hint}" * bool(hint))

    def _has_collided(self) -> bool:
        world, step = self._scenario.world, self._scenario.poses(np.array(self._true_states[-2:]))
        is_touching = world.first_contact(step) is not None
        return is_touching and not (self.allowed_depth and world.clearance(step)[0] > -self.allowed_depth)

    def see(self, match: Match) -> None:
        """Take the scan that goes with the latest state, if the vehicle has a laser."""
        self._match = match
        if scan := match.scan:
            if match.fits:
                self._scans.add(scan)
            self._allow_for_new_ground(scan.origin)

    def _allow_for_new_ground(self, place: complex) -> None:
        """Raise the step limit for each newly visited square, since a detour may be far longer than any known route."""
        square = round(place.real), round(place.imag)
        if self.purpose in (Purpose.RUN, Purpose.OWN_WAY) and square not in self._squares:
            self._squares.add(square)
            self.step_limit += round(_SECONDS_A_SQUARE / self._scenario.system.dt) * (
                len(self._squares) <= _MOST_SQUARES
            )

    @property
    def steps(self) -> int:
        return len(self._states) - 1

    @property
    def observation(self) -> Observation:
        step, must_stop = self._first_step + self.steps, self.purpose is Purpose.STOP
        seen = self._match.scan, self._match.covariance
        return Observation(
            step, self._states[-1], self.recent_inputs, None, self.position_spread, must_stop, *seen, self.committed
        )

    @property
    def true_state(self) -> Array:
        """The latest true state where that is known, and otherwise the latest measured one."""
        return self._true_states[-1]

    @property
    def recent_inputs(self) -> Array:
        return np.array(self._sent[-self._memory :])

    def record(self, command: Array, seconds: float, explanation: Explanation = UNEXPLAINED) -> None:
        """Add this step's command, the `seconds` that it took to compute, and its explanation."""
        self._sent.append(command)
        self._explanations.append(explanation)
        self._seconds.append(seconds)

    def fail(self, reason: str) -> None:
        self.failure, self.is_over = self.failure or reason, True

    def rollout(self) -> Rollout:
        steps = self.steps
        inputs = np.array(self._sent[self._memory : self._memory + steps]).reshape(steps, self._scenario.system.nu)
        trajectory, truth = Trajectory(np.array(self._states), inputs), np.array(self._true_states)
        has_plant = self.source == "simulation" and self._scenario.robot.has_stand_in
        return Rollout(
            trajectory,
            self._scenario.task.cost.total(Trajectory(truth, inputs)),
            self.source,
            iteration=self.selection.iteration,
            selected_mode=self.selection.mode,
            failure=self.failure,
            true_states=truth if has_plant or not np.array_equal(truth, trajectory.states) else None,
            step_seconds=tuple(self._seconds[:steps]),
            scores=self.selection.scores,
            uid=self.uid,
            leg=self.selection.leg,
            explanations=tuple(self._explanations[:steps]),
            scans=self._scans.text,
        )
