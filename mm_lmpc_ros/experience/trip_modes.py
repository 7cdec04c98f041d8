"""The modes, safe sets and bandit of one trip that is repeated."""

from dataclasses import replace

from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.experience.inheritance import fitted
from mm_lmpc_ros.experience.learned_site import LearnedSite
from mm_lmpc_ros.experience.mode_index import ModeIndex
from mm_lmpc_ros.experience.reseeding import route_of
from mm_lmpc_ros.experience.store.store import Store
from mm_lmpc_ros.experience.store.trip import Trip
from mm_lmpc_ros.perception.obstacle_memory import in_the_way
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.scenario import Scenario

_LATEST = 6  # rollouts of each mode that are read from the store, besides its first


class TripModes:
    """A trip's modes. Its runs begin and end in slightly different places, so each is fitted to the first's ends."""

    def __init__(
        self, scenario: Scenario, description: Description, site: LearnedSite, store: Store, trip: Trip
    ) -> None:
        self.trip, self.scenario = trip, scenario.on_trip(trip.start, trip.goal, trip.number)
        self._store, self._site = store, site
        self.index = ModeIndex(self.scenario, description, True, self._trajectory, site)
        self.open_routes: set[bytes] = set()  # the homotopy signatures of its rollouts
        self.is_surveyed = False  # whether further routes have been looked for
        self.unsaved: dict[str, Rollout] = {}  # by uid
        self.unsaved_modes: dict[str, int] = {}  # likewise
        for rollout in store.of_trip(trip.number, _LATEST):
            self.enter(rollout)

    def enter(self, rollout: Rollout) -> None:
        """Add a rollout. One that does not fit the present scenario stays out of the modes."""
        found = fitted(self.scenario, rollout) if rollout.success else rollout
        self.index.enter(found or replace(rollout, usable=False))
        if found and found.success and found.selected_mode in (None, found.mode):
            path = self.scenario.poses(found.states)
            if not in_the_way(self._site.settled, path, self.scenario.world.body):
                self.open_routes.add(route_of(self.index.as_seen, found))

    def _trajectory(self, uid: str) -> Trajectory:
        rollout = self.unsaved.get(uid) or self._store.rollout(uid)
        assert rollout is not None
        return (fitted(self.scenario, rollout) or rollout).trajectory
