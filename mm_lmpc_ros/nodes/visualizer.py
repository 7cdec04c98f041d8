"""Publishes the world, the modes and the vehicle as markers."""

from typing import Any

import numpy as np

from mm_lmpc_ros.modes.stats import ModeStats
from mm_lmpc_ros.nodes import convert, topics
from mm_lmpc_ros.nodes.base import Caller
from mm_lmpc_ros.nodes.marker_messages import to_markers
from mm_lmpc_ros.nodes.parameters import VisualizerParameters
from mm_lmpc_ros.nodes.selection_feed import SelectionFeed
from mm_lmpc_ros.nodes.task_node import TaskNode
from mm_lmpc_ros.task.trajectory import Array
from mm_lmpc_ros.views.markers import Scene


class Visualizer(TaskNode[VisualizerParameters]):
    """It draws at its own pace, however fast the runs come."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._scene = Scene(self.description, self.scenario.objective.to_go)
        self._modes: list[ModeStats] = []
        self._state: Array = self.scenario.start
        self._plan: Array | None = None
        self._driving: int | None = None
        self._modes_changed, self._vehicle_changed = False, True
        self._world, self._mode_markers, self._vehicle = map(
            self.publisher, (topics.WORLD_MARKERS, topics.MODE_MARKERS, topics.VEHICLE_MARKERS)
        )
        self._world.publish(to_markers(self._scene.world(), self.settings.map_frame))
        self._caller = Caller(self, topics.GET_HISTORY)
        self._feed = SelectionFeed(self, self._note_change)
        self.subscribe(topics.STATISTICS, self._on_statistics)
        self.subscribe(topics.STATE, self._on_state)
        self.subscribe(topics.COMMAND, self._on_command)
        self.every(0.5, self._ask_for_history)
        self.every(0.05, self._draw_vehicle)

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
        self._mode_markers.publish(to_markers(shapes, self.settings.map_frame))

    def _on_state(self, message: Any) -> None:
        if len(message.state) == self.scenario.system.nx:
            self._state, self._vehicle_changed = np.array(message.state), True

    def _on_command(self, message: Any) -> None:
        if message.plan.states.columns == self.scenario.system.nx:
            self._plan, self._driving, self._vehicle_changed = (
                convert.from_matrix(message.plan.states),
                message.mode,
                True,
            )

    def _draw_vehicle(self) -> None:
        if self._vehicle_changed:
            self._vehicle_changed = False
            self._vehicle.publish(
                to_markers(self._scene.vehicle(self._state, self._plan, self._driving), self.settings.map_frame)
            )
