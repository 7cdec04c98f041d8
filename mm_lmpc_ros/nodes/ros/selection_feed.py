"""The subscription to the meta-controller's choice of mode."""

from collections.abc import Callable
from typing import Any

from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.task_node import TaskNode


class SelectionFeed:
    """The latest `Selection`, with stale and repeated messages dropped. It calls `on_change` for each new one."""

    def __init__(self, node: TaskNode[Any], on_change: Callable[[], None]) -> None:
        self._node, self._on_change = node, on_change
        self.selection: Selection | None = None
        self.store_id, self.real_robot = "", False
        self._order = (0, 0)
        node.subscribe(topics.SELECTION, self._on_message)

    def _on_message(self, message: Any) -> None:
        order = message.iteration, message.revision
        if self._node.is_ours(message) and (message.store_id != self.store_id or order > self._order):
            self.selection, self.store_id, self._order = convert.from_selection(message), message.store_id, order
            self.real_robot = message.real_robot
            self._on_change()
