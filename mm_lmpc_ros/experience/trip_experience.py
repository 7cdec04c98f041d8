"""The experience of a robot that is sent anywhere. A trip that it repeats gets modes, safe sets and a bandit."""

from collections import Counter, OrderedDict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from math import dist
from pathlib import Path

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.identifier import CATCHING_UP
from mm_lmpc_ros.experience.admission import is_usable, keep_kinds_apart
from mm_lmpc_ros.experience.archive import Archive
from mm_lmpc_ros.experience.inheritance import SAME_PLACE, SAME_YAW, fitted, is_about
from mm_lmpc_ros.experience.learned_site import RECENT_TRIPS
from mm_lmpc_ros.experience.modes.selector import Selection, Selector, make_policy
from mm_lmpc_ros.experience.store.store import Changes
from mm_lmpc_ros.experience.store.trip import Trip
from mm_lmpc_ros.experience.trip_modes import TripModes
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.perception.scan_log import read_scans
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.simulation import LoadedScenario
from mm_lmpc_ros.task.tour import GoalPose

_SHORT_TRIP = 1 / 3  # share of the distance between a trip's ends, by which either may differ at the most
_KEPT_TRIPS = 128  # whose modes stay in memory; those of others are read from the store again


class TripExperience(Archive):
    """The experience behind `Navigator`. Only its store grows with the number of goals."""

    def __init__(self, scenario: LoadedScenario, folder: Path, like: Path | None = None) -> None:
        super().__init__(scenario, folder, True, like)
        tuning = self.scenario.tuning
        self._selector = Selector(make_policy(tuning.policy, tuning.given.kappa, for_robot=True), iterations=0)
        self._modes: OrderedDict[int, TripModes] = OrderedDict()  # by trip, the most recently used last
        self._unused_mode, self._unused_trip = self.store.unused_numbers()

    def _begin(self) -> None:
        self._write(Changes(facts={"modes": "[]"}, description=self.description))

    def _resume(self, stored: Description) -> None:
        unsent = [] if stored.is_any_goal else self._unsent_runs()
        if not stored.is_any_goal:
            runs = Counter(run.is_foreign(True) for run in chain(self.store.rollouts(), unsent) if run.iteration)
            keep_kinds_apart(self.store.folder, True, own=runs[False], foreign=runs[True])
        of_the_old_task = self._numbered(unsent)
        latest = [*self.store.latest_runs(RECENT_TRIPS), *((run, stored) for run in of_the_old_task)]
        latest = [(run, scenario) for run, scenario in latest if not run.is_foreign(True)]
        for run, scenario in latest:
            self._note_stored_delays(run, scenario)
        for run, _ in latest[-CATCHING_UP:]:
            if run.iteration > self.model.iteration:
                self._identify(run)
        if self.description != stored:
            self._write(Changes(facts={"modes": "[]"}, description=self.description, under_the_old_one=of_the_old_task))
        if differences := self.description.differences(stored):
            self._say_what_is_kept(differences, "a repeated trip is guided by those of its runs that still fit")

    @property
    def model(self) -> IdentifiedModel:
        assert self.identified is not None
        return self.identified

    def recall(self, start: Array, goal: GoalPose) -> TripModes | None:
        """The trip that has led from about this pose to about this goal before, if there is one."""
        alike = [trip for trip in self.store.trips(goal.place, SAME_PLACE) if self._is_alike(trip, start, goal)]
        if not alike:
            return None
        trip = min(alike, key=lambda trip: dist(trip.start[:YAW], start[:YAW]) + dist(trip.goal.place, goal.place))
        modes = self._modes.pop(trip.number, None)
        self._modes[trip.number] = modes or TripModes(self.scenario, self.description, self.site, self.store, trip)
        if len(self._modes) > _KEPT_TRIPS:
            self._modes.popitem(last=False)
        return self._modes[trip.number]

    def _is_alike(self, trip: Trip, start: Array, goal: GoalPose) -> bool:
        """Whether a start and a goal are a trip's. A round base turns on the spot first, so its yaw does not count.

        The ends of a short trip must agree more closely, or its way back would pass for itself.
        """
        within = min(SAME_PLACE, _SHORT_TRIP * dist(trip.start[:YAW], trip.goal.place))
        must_face_alike = self.scenario.robot.model.turning_radius or self.scenario.world.footprint
        if must_face_alike and abs(wrap(trip.start[YAW] - start[YAW])) > SAME_YAW:
            return False
        return dist(trip.start[:YAW], start[:YAW]) <= within and is_about(trip.goal, goal, within)

    def choose(self, modes: TripModes, task: Scenario) -> tuple[Selection, SafeSet] | None:
        """The bandit's mode, and its safe set fitted to the ends of this `task`. None if no rollout fits them."""
        self._sort(modes)
        if not modes.index.statistics:
            return None
        selection = self._selector.select(self.completed, modes.index.statistics, modes.trip.number, on_request=True)
        safe_set = modes.index.safe_set(selection.mode, self.model, self.memory_for_a_run)
        assert safe_set is not None
        guide, *runs = (fitted(task, Rollout(run, 0.0, "")) for run in (safe_set.guide, *safe_set.runs))
        trajectories = tuple(run.trajectory for run in runs if run)
        return (selection, replace(safe_set, runs=trajectories, guide=guide.trajectory)) if guide else None

    def _sort(self, modes: TripModes) -> None:
        modes.unsaved_modes |= modes.index.recluster(unused=self._unused_mode)
        self._unused_mode = max([self._unused_mode, *(mode + 1 for mode in modes.unsaved_modes.values())])
        modes.index.summarise(self.model)

    def add_unlearned(self, run: Rollout) -> None:
        """Only archive a run, for a robot that is on the move and has no time to learn from it."""
        self.completed += 1
        self.store.write(Changes([replace(run, iteration=self.completed, selected_mode=None, leg=None, scans="")]))

    def add(
        self, run: Rollout, goal: GoalPose | None, modes: TripModes | None, guides: Sequence[Trajectory] = ()
    ) -> None:
        """Learn from a run, and archive it as the next iteration.

        `goal` is given for a run from rest to that one goal, and `modes` if it repeated a trip. `guides` become the
        seeds of that trip's further routes.
        """
        scans, usable = read_scans(run.scans), is_usable(self.scenario, run)
        mode = None if run.success and usable else run.selected_mode
        run = replace(run, iteration=self.completed + 1, mode=mode, usable=usable, scans="")
        self._identify(run)
        has_changed = bool(scans) and self.site.take_scans(scans, run.iteration).has_changed
        self.site.note_delays(run)
        if modes:
            changes = self._with_a_repeat(modes, run, guides)
        elif goal and run.success and usable:
            trip, self._unused_trip = Trip(self._unused_trip, run.states[0, :POSE], goal), self._unused_trip + 1
            changes = Changes([replace(run, leg=trip.number)], trip=trip)
        else:
            changes = Changes([run])
        if has_changed:  # routes may have closed or opened
            self.site.settle()
            self._modes.clear()
        self._write(changes)
        self.completed += 1

    def _with_a_repeat(self, modes: TripModes, run: Rollout, guides: Sequence[Trajectory]) -> Changes:
        number, cost = modes.trip.number, self.scenario.task.cost
        added = [replace(run, leg=number), *(Rollout(one, cost.total(one), "planned", leg=number) for one in guides)]
        modes.unsaved = {rollout.uid: rollout for rollout in added}
        for rollout in added:
            modes.enter(rollout)
        self._sort(modes)
        changed, modes.unsaved, modes.unsaved_modes = modes.unsaved_modes, {}, {}
        added = [replace(rollout, mode=changed.pop(rollout.uid, rollout.mode)) for rollout in added]
        return Changes(added, changed, trip=replace(modes.trip, modes=tuple(modes.index.statistics)))
