"""A vehicle's tie to the learning side: which run is next, and getting each finished one into the store, once."""

from collections.abc import Callable
from typing import Any

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError, RunError, StoreError
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.modes.selector import Selection
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.base import Caller
from mm_lmpc_ros.nodes.ros.selection_feed import SelectionFeed
from mm_lmpc_ros.nodes.ros.task_node import TaskNode
from mm_lmpc_ros.store.outbox import Outbox


class Uplink:
    def __init__(self, node: TaskNode[Any], on_change: Callable[[], None], real_robot: bool) -> None:
        self._node, self._on_change, self._real_robot = node, on_change, real_robot
        self._outbox = Outbox(user_path(node.settings.store))
        self._caller = Caller(node, topics.ADD_ROLLOUT)
        self._feed = SelectionFeed(node, node.ending_on_error(self._on_selection))
        self._store_id = ""
        self._unconfirmed: list[Rollout] = []
        self._stored = 0  # the latest iteration that the store has confirmed

    @property
    def selection(self) -> Selection | None:
        """What to run now. None while the last run is on its way, or its effect on the choice is."""
        selection = self._feed.selection
        return selection if selection and not self._unconfirmed and selection.iteration > self._stored else None

    def _on_selection(self) -> None:
        if self._feed.real_robot != self._real_robot:  # a robot would skip its slow trials
            raise InputError(f"trajectory_store must be started with real_robot: {str(self._real_robot).lower()}")
        if self._feed.store_id != self._store_id:
            self._store_id, self._stored = self._feed.store_id, 0
            waiting = self._outbox.waiting(self._store_id)
            self._unconfirmed = [rollout for rollout in waiting if not rollout.is_foreign(self._real_robot)]
            self._send()
        self._on_change()

    def submit(self, rollout: Rollout) -> None:
        """The run is on disk before anything is sent, so no death of a node can lose it."""
        try:
            self._outbox.put(self._store_id, rollout)
        except StoreError as error:  # the store, perhaps on another disk, is now its only hope
            self._node.get_logger().error(str(error))
        self._unconfirmed.append(rollout)
        self._send()

    def _send(self) -> None:
        if self._unconfirmed:
            rollout = convert.to_rollout(self._unconfirmed[0])
            self._caller.call(
                self._node.ending_on_error(self._on_answer), task_id=self._node.description.task_id, rollout=rollout
            )

    def _on_answer(self, answer: Any) -> None:
        if not answer.stored and self._unconfirmed:
            self._outbox.set_aside(self._store_id, self._unconfirmed[0], answer.message)
            raise RunError("the store refused a run")
        if self._unconfirmed:
            self._outbox.remove(self._store_id, self._unconfirmed.pop(0))
            self._stored = max(self._stored, answer.iteration)
        self._send()
        self._on_change()
