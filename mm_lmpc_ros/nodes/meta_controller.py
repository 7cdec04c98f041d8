"""The `meta_controller` executable, which runs the bandit."""

import time
from typing import Any

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.parameters import MetaParameters
from mm_lmpc_ros.nodes.ros.task_node import TaskNode
from mm_lmpc_ros.simulation.loop import make_selector


class MetaController(TaskNode[MetaParameters]):
    """The node that publishes the mode for each iteration, with every mode's score, from the store's statistics."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._selector = make_selector(self.scenario, self.settings.repeat_best)
        self._statistics: Any = None
        self._modes: list[ModeStats] = []
        self._announce = self.announcer(topics.SELECTION)
        self.subscribe(topics.STATISTICS, self._on_statistics)
        self.serve(topics.PIN_MODE, self._pin)

    def _on_statistics(self, message: Any) -> None:
        known = self._statistics
        is_stale = known is not None and message.store_id == known.store_id and message.completed < known.completed
        if self.is_ours(message) and message.modes and not is_stale and message != known:
            self._statistics, self._modes = message, [convert.from_stats(stats) for stats in message.modes]
            self._publish()

    def _publish(self) -> None:
        statistics = self._statistics
        selection = self._selector.select(
            statistics.completed, self._modes, convert.from_index(statistics.leg), statistics.on_request
        )
        # The time as the revision lets a restarted meta-controller overrule what it said before.
        self._announce(convert.to_selection(selection, self._statistics, time.time_ns()))
        if selection.finished and self.scenario.task.tour:
            self.get_logger().info("learning is over, unless trips are asked for")
        elif selection.finished:
            best = min(self._modes, key=lambda mode: mode.best_cost)
            self.get_logger().info(f"learning is over: the best cost is {best.best_cost:.12g}, in mode {best.mode}")

    def _pin(self, request: Any, answer: Any) -> Any:
        mode = None if request.mode == request.FREE else request.mode
        try:
            if not self._modes:
                raise InputError("the store has not been heard from yet")
            self._selector.pin(mode, request.runs, self._modes)
        except InputError as error:
            answer.message = str(error)
            return answer
        self._publish()
        answer.success, answer.message = True, "the policy chooses" if mode is None else f"mode {mode} is pinned"
        return answer
