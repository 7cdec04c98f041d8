"""What the runs of all tasks have shown of a site: obstacles that its map lacks, and places that cost time."""

from collections.abc import Sequence
from dataclasses import replace

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.experience.modes.delay_map import DelayMap
from mm_lmpc_ros.experience.modes.trace import Trace, trace_of
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory, with_patches
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.task.scenario import Scenario

RECENT_TRIPS = 100  # runs to any goal whose delays are kept, so that planning takes no longer as they pile up


class LearnedSite:
    """A site's obstacle memory and delay map. Its traction map is in the identified model, and fitted with that."""

    def __init__(self, scenario: Scenario) -> None:
        self._robot, self._mapped = scenario.robot, scenario.world
        self.memory: ObstacleMemory | None = None  # until a run comes with scans
        self.world = scenario.world  # that routes are planned in: the map, with the settled obstacles
        self.delays = DelayMap(self.world, RECENT_TRIPS if scenario.task.is_any_goal else None)

    @property
    def seen(self) -> Cloud:
        """The latest obstacle memory: what the laser has seen standing."""
        return self.memory.cloud if self.memory else Cloud()

    @property
    def settled(self) -> Cloud:
        """The obstacle memory as it was when routes were last planned."""
        return self.memory.settled if self.memory else Cloud()

    def adopt(self, memory: ObstacleMemory | None) -> None:
        self.memory = memory
        self.world = self.delays.world = with_patches(self._mapped, self.settled)

    def take_scans(self, scans: Sequence[Scan], iteration: int) -> ObstacleMemory:
        self.memory = (self.memory or ObstacleMemory()).after(self._mapped, scans, iteration)
        return self.memory

    def settle(self) -> None:
        """Plan routes round all that has been seen so far."""
        self.adopt(self.memory and replace(self.memory, settled=self.memory.cloud))

    def note_delays(self, run: Rollout) -> None:
        """Learn from a rollout. Call this once for each, in their order."""
        if not (run.iteration and run.success):
            return
        # At the crawl of its first run, a robot waits far longer for a gap between people than it will again.
        if not (self.memory and run.iteration == 1):
            self.delays.add(self._trace_of(run), run.selected_mode)

    def seconds_lost(self, run: Rollout) -> float:
        """The seconds that a successful run has lost to delays."""
        kept = (trace for trace in self.delays.traces if trace.iteration == run.iteration)
        return float((next(kept, None) or self._trace_of(run)).lost.sum())

    def _trace_of(self, run: Rollout) -> Trace:
        top_speed = min(self.delays.top_speed, self._robot.model.top_speed)  # the limit may have been lowered
        return trace_of(self._robot.system, run.trajectory, run.iteration, top_speed)
