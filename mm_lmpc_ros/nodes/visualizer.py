"""The `visualizer` executable, which draws for RViz."""

import time
from functools import partial
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.base import Caller
from mm_lmpc_ros.nodes.ros.marker_messages import MarkerTopic
from mm_lmpc_ros.nodes.ros.parameters import VisualizerParameters
from mm_lmpc_ros.nodes.ros.selection_feed import SelectionFeed
from mm_lmpc_ros.nodes.ros.task_node import TaskNode
from mm_lmpc_ros.views.markers import Scene

_WATCHED_PERIOD = 0.19  # the least seconds between two drawings of the vehicle
_UNWATCHED_PERIOD = 1.0  # s between two drawings while nobody subscribes


class Visualizer(TaskNode[VisualizerParameters]):
    """Publishes the world, the modes and the vehicle as markers, at its own pace however fast runs come."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._scene = Scene(self.description, self.scenario.task.cost.to_go)
        self._modes: list[ModeStats] = []
        self._state: Array = self.scenario.start
        self._plan: Array | None = None
        self._driving: int | None = None
        self._modes_changed = self._has_seen = False
        self._undrawn: dict[topics.Channel, bytes] = {}
        self._world, self._mode_markers, self._vehicle = (
            MarkerTopic(self, channel, self.settings.map_frame)
            for channel in (topics.WORLD_MARKERS, topics.MODE_MARKERS, topics.VEHICLE_MARKERS)
        )
        self._world.show(self._scene.world())
        self._vehicle.show(self._scene.vehicle(self._state, None, None))
        self._drawn_at = 0.0
        self._caller = Caller(self, topics.GET_HISTORY)
        self._feed = SelectionFeed(self, self._note_change)
        self.subscribe(topics.STATISTICS, self._on_statistics)
        for channel in (topics.STATE, topics.COMMAND):
            self.follow(channel, partial(self._keep, channel), raw=True)
        self.every(0.5, self._ask_for_history)
        self.every(0.5, self._draw_vehicle)

    def _note_change(self) -> None:
        self._modes_changed = True

    def _on_statistics(self, message: Any) -> None:
        modes = [convert.from_stats(stats) for stats in message.modes]
        if self.is_ours(message) and modes != self._modes:
            self._modes, self._modes_changed = modes, True

    def _ask_for_history(self) -> None:
        if self._modes_changed:
            self._modes_changed = False
            self._caller.call(self._draw_modes)

    def _draw_modes(self, answer: Any) -> None:
        history = list(zip(map(convert.from_rollout, answer.rollouts, answer.modes), answer.in_safe_set, strict=True))
        selection = self._feed.selection
        shapes = self._scene.modes(
            self._modes, history, selection.mode if selection else None, selection.scores if selection else {}
        )
        self._mode_markers.show(shapes)
        if (seen := convert.from_matrix(answer.seen)).size or self._has_seen:
            self._world.show(self._scene.world() + self._scene.seen(seen))
            self._has_seen = bool(seen.size)

    def _keep(self, channel: topics.Channel, data: bytes) -> None:
        """Keep a channel's newest message serialised, since most are never drawn."""
        self._undrawn[channel] = data
        self._draw_vehicle()

    def _draw_vehicle(self) -> None:
        period = _WATCHED_PERIOD if self._vehicle.is_watched else _UNWATCHED_PERIOD
        if not self._undrawn or time.monotonic() - self._drawn_at < period:
            return
        news = {channel: deserialize_message(data, channel.interface) for channel, data in self._undrawn.items()}
        self._undrawn, self._drawn_at, size = {}, time.monotonic(), self.scenario.system.nx
        if (state := news.get(topics.STATE)) and len(state.state) == size:
            self._state = np.array(state.state)
        if (command := news.get(topics.COMMAND)) and command.plan.states.columns == size:
            self._plan, self._driving = convert.from_matrix(command.plan.states), command.mode
        self._vehicle.show(self._scene.vehicle(self._state, self._plan, self._driving))
