"""A vehicle's link to the learning side: the store and the meta-controller."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError, RunError, StoreError
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.experience.store.outbox import Outbox
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.navigation.dispatcher import Dispatcher
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.base import Caller
from mm_lmpc_ros.nodes.ros.selection_feed import SelectionFeed
from mm_lmpc_ros.nodes.ros.task_node import TaskNode

_ASK_AGAIN = 1.0  # seconds for which a prepared leg's selection may be on its way


class Uplink:
    """The client that receives the next run's selection, and delivers each finished run to the store exactly once."""

    def __init__(self, node: TaskNode[Any], on_change: Callable[[], None], real_robot: bool) -> None:
        self._node, self._on_change, self._real_robot = node, on_change, real_robot
        self._outbox = Outbox(user_path(node.settings.store))
        self._disk = ThreadPoolExecutor(1)  # in order
        self._leg_caller = Caller(node, topics.PREPARE_LEG) if node.scenario.task.tour else None
        self._asked: tuple[int | None, float] = None, 0.0  # a leg, and until when it is not asked for again
        self._caller = Caller(node, topics.ADD_ROLLOUT)
        self._feed = SelectionFeed(node, node.ending_on_error(self._on_selection))
        self._store_id = ""
        self._unconfirmed: list[Rollout] = []
        self._stored = 0  # the latest iteration that the store has confirmed

    @property
    def selection(self) -> Selection | None:
        """The selection to run now. None until the store has confirmed the last run and a newer selection has come."""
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

    def ask_for_the_leg(self, dispatcher: Dispatcher) -> None:
        """Ask the store to prepare the leg that the dispatcher wants, if it wants one."""
        leg, trips = dispatcher.wanted_leg, dispatcher.trips
        if self._leg_caller and leg is not None and (leg != self._asked[0] or time.monotonic() > self._asked[1]):
            self._asked = leg, float("inf")
            request = {
                "task_id": self._node.description.task_id,
                "leg": leg,
                "yaw": dispatcher.yaw,
                "on_request": bool(trips),
            }
            self._leg_caller.call(partial(self._on_leg, dispatcher, leg), **request)

    def _on_leg(self, dispatcher: Dispatcher, leg: int, answer: Any) -> None:
        self._asked = leg, time.monotonic() + _ASK_AGAIN
        if not answer.ready and dispatcher.wanted_leg == leg:
            self._node.get_logger().error(answer.message)
            if dispatcher.trips:
                dispatcher.trips.end(answer.message)

    def submit(self, rollout: Rollout) -> None:
        """Write a run to the outbox and then send it to the store, so that no node's death can lose it.

        For laps both happen at once, since the next command cannot wait for a disk.
        """
        self._on_disk(self._keep, self._store_id, rollout)
        self._unconfirmed.append(rollout)
        self._send()

    def _on_disk(self, work: Callable[..., None], *arguments: Any) -> None:
        if self._node.scenario.task.line:
            self._disk.submit(work, *arguments)
        else:
            work(*arguments)

    def _keep(self, store_id: str, rollout: Rollout) -> None:
        try:
            self._outbox.put(store_id, rollout)
        except StoreError as error:  # the store, perhaps on another disk, is now its only hope
            self._node.get_logger().error(str(error))

    def close(self) -> None:
        self._disk.shutdown()

    def _send(self) -> None:
        if self._unconfirmed:
            rollout = convert.to_rollout(self._unconfirmed[0])
            self._caller.call(
                self._node.ending_on_error(self._on_answer), task_id=self._node.description.task_id, rollout=rollout
            )

    def _on_answer(self, answer: Any) -> None:
        if not answer.stored and self._unconfirmed:
            self._on_disk(self._outbox.set_aside, self._store_id, self._unconfirmed[0], answer.message)
            raise RunError("the store refused a run")
        if self._unconfirmed:
            self._on_disk(self._outbox.remove, self._store_id, self._unconfirmed.pop(0))
            self._stored = max(self._stored, answer.iteration)
        self._send()
        self._on_change()
