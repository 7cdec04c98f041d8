"""The action by which a fleet manager or a behaviour tree names the next stop."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.navigation.trip_requests import Outcome, TripRequests
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.base import Endpoints

_PERIOD = 0.1  # s between two polls of the trip, each with feedback
_LAST_TURNS = 0.2  # s for which the executor spins at shutdown, to send the results


class GoToServer:
    """The `go_to` server. A rejection carries no reason, so it accepts each goal and aborts an impossible one."""

    def __init__(
        self,
        node: Endpoints,
        trips: TripRequests,
        ask: Callable[[str], None],
        cancel: Callable[[], None],
        status: Callable[[], str],
    ) -> None:
        """`ask` begins a trip, or raises InputError."""
        self._trips, self._ask, self._cancel, self._status = trips, ask, cancel, status
        self._node, self._action = node, topics.GO_TO.interface
        self._outcomes: dict[bytes, Future] = {}
        self._active: Any = None
        self._queued: list[Any] = []  # goals that came while a cancelled trip was stopping
        self._server = ActionServer(
            node, self._action, topics.GO_TO.name, self._execute, cancel_callback=lambda _: CancelResponse.ACCEPT
        )
        node.every(_PERIOD, self._look)

    async def _execute(self, goal: Any) -> Any:
        """Await a goal's outcome, and set its state with no turn of the executor before the result is returned.

        In rclpy 7.1.9, setting the state also sets an empty result, which the next turn would send.
        """
        ended = self._outcomes[bytes(goal.goal_id.uuid)] = Future()
        self._queued.append(goal)
        self._look()
        outcome = await ended
        (goal.succeed if outcome.success else goal.canceled if goal.is_cancel_requested else goal.abort)()
        return self._action.Result(success=outcome.success, message=outcome.message, seconds=float(outcome.seconds))

    def _look(self) -> None:
        if self._active and self._active.is_cancel_requested and not self._trips.outcome:
            self._cancel()
        if self._active and (outcome := self._trips.outcome):
            self._end(self._active, outcome)
            self._active = None
        while self._queued and not (self._active and self._active.is_cancel_requested):
            self._take(self._queued.pop(0))
        if self._active:
            time_left = -1.0 if self._trips.time_left is None else float(self._trips.time_left)
            self._active.publish_feedback(self._action.Feedback(time_left=time_left, status=self._status()))

    def close(self) -> None:
        """End the open goals, or their clients would wait for ever. Sending a result takes the executor a few turns."""
        if goals := [*filter(None, [self._active]), *self._queued]:
            self._active, self._queued = None, []
            for goal in goals:
                self._end(goal, Outcome(False, "the node was shut down", self._trips.seconds))
            until = time.monotonic() + _LAST_TURNS
            while time.monotonic() < until:
                self._node.executor.spin_once(timeout_sec=_LAST_TURNS / 10)

    def _take(self, goal: Any) -> None:
        try:
            if goal.is_cancel_requested:
                raise InputError("cancelled before it began")
            self._ask(goal.request.stop)
        except InputError as error:
            self._end(goal, Outcome(False, str(error), 0.0))
        else:
            self._active = goal

    def _end(self, goal: Any, outcome: Outcome) -> None:
        self._outcomes.pop(bytes(goal.goal_id.uuid)).set_result(outcome)
