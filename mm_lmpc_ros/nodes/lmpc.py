"""The `lmpc` executable, which runs the controllers."""

from typing import Any

from std_msgs.msg import Empty

from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.nodes.lmpc_laps import LmpcLaps
from mm_lmpc_ros.nodes.lmpc_mode import LmpcMode
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.parameters import TaskParameters
from mm_lmpc_ros.nodes.ros.selection_feed import SelectionFeed
from mm_lmpc_ros.nodes.ros.task_node import TaskNode


class Lmpc(TaskNode[TaskParameters]):
    """The host of one LMPC node for each mode, which share its process and its solvers. It controls laps itself."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._controllers = Controllers(self.scenario)
        self._modes: dict[int, LmpcMode] = {}
        self._laps = LmpcLaps(self, self.scenario, self._controllers) if self.scenario.task.line else None
        self._feed = SelectionFeed(self, self._on_selection)
        heartbeat: Any = self.publisher(topics.CONTROLLER_BEAT)
        self.every(0.04, lambda: heartbeat.publish(Empty()))

    def _on_selection(self) -> None:
        selection = self._feed.selection
        assert selection is not None
        if self._laps:
            self._laps.select(selection.iteration)
            return
        # A tour may have hundreds of modes, so each gets its node when it is first driven.
        for mode in sorted({selection.mode, *(() if self.scenario.task.tour else selection.scores)} - set(self._modes)):
            self._modes[mode] = LmpcMode(mode, self.get_namespace(), self.scenario, self._controllers)
            self.executor.add_node(self._modes[mode])
        for mode, node in self._modes.items():
            node.select(selection.iteration if mode == selection.mode and not selection.finished else None)
