"""The nodes' base classes, their QoS profiles, and a service client that retries."""

import logging
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from mm_lmpc_ros.errors import MmLmpcError
from mm_lmpc_ros.files.spec import Spec
from mm_lmpc_ros.nodes.ros.node_settings import declare_settings, unknown_parameters
from mm_lmpc_ros.nodes.ros.parameters import PARAMETERS
from mm_lmpc_ros.nodes.ros.topics import Channel

SettingsT = TypeVar("SettingsT", bound=Spec)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A best-effort subscription matches both kinds of publisher, and only the newest message matters.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_RESEND = 2.0  # seconds until an unanswered request is made again


class Endpoints(Node):
    """A node that makes its publishers, subscriptions and services from `Channel` declarations."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        # With use_sim_time, rclpy has every node follow /clock, which at 1 kHz takes a third of a core each.
        # The few that need the time ask RosTime for it.
        for subscription in list(self.subscriptions):
            self.destroy_subscription(subscription)

    def publisher(self, channel: Channel) -> Any:
        return self.create_publisher(channel.interface, channel.name, LATCHED if channel.latched else 10)

    def subscribe(self, channel: Channel, callback: Callable[[Any], None]) -> None:
        durability = DurabilityPolicy.TRANSIENT_LOCAL if channel.latched else DurabilityPolicy.VOLATILE
        self.create_subscription(channel.interface, channel.name, callback, QoSProfile(depth=10, durability=durability))

    def follow(self, channel: Channel, callback: Callable[[Any], None], raw: bool = False) -> None:
        """Subscribe to a stream whose newest message alone matters. Nothing is acknowledged, which is cheaper."""
        self.create_subscription(channel.interface, channel.name, callback, NEWEST, raw=raw)

    def announcer(self, channel: Channel) -> Callable[[Any], None]:
        """A function that publishes a message, and again every second, since stale ones can crowd it out of a queue."""
        publisher, latest = self.publisher(channel), deque[Any](maxlen=1)

        def repeat() -> None:
            for message in latest:
                publisher.publish(message)

        def announce(message: Any) -> None:
            latest.append(message)
            repeat()

        self.every(1.0, repeat)
        return announce

    def serve(self, channel: Channel, callback: Callable[[Any, Any], Any]) -> None:
        self.create_service(channel.interface, channel.name, callback)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """A timer on the steady clock, which goes on when simulated time does not."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Caller:
    """A service client that repeats a request until it is answered. A newer request replaces the pending one."""

    def __init__(self, node: Endpoints, channel: Channel) -> None:
        self._client = node.create_client(channel.interface, channel.name)
        self._wanted: tuple[Any, Callable[[Any], None]] | None = None
        self._futures: list[Any] = []
        self._sent_at = 0.0
        self._timer = node.every(0.1, self._send)

    def call(self, on_answer: Callable[[Any], None], **request: Any) -> None:
        self._forget()
        self._wanted = self._client.srv_type.Request(**request), on_answer
        self._timer.reset()
        self._send()

    def _forget(self) -> None:
        for future in self._futures:
            self._client.remove_pending_request(future)
        self._wanted, self._futures = None, []

    def _send(self) -> None:
        if self._wanted is None:
            self._timer.cancel()
        elif self._client.service_is_ready() and (
            not self._futures or time.monotonic() - self._sent_at > _RESEND * len(self._futures)
        ):
            # Earlier tries stay open, since on a slow link the answer to one of them may yet come.
            self._futures.append(self._client.call_async(self._wanted[0]))
            self._futures[-1].add_done_callback(self._on_answer)
            self._sent_at = time.monotonic()

    def _on_answer(self, future: Any) -> None:
        if self._wanted and future in self._futures:
            on_answer = self._wanted[1]
            self._forget()
            on_answer(future.result())


class _ToRosLog(logging.Handler):
    """A logging handler that forwards the library's records to a node's ROS log."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._log = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            self._log.error(record.getMessage())
        else:
            self._log.warning(record.getMessage())


class BaseNode(Endpoints, Generic[SettingsT]):
    """The main node of a process. Its parameters are read once, into `settings`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.done = False
        self.failure: MmLmpcError | None = None
        logging.getLogger("mm_lmpc_ros").addHandler(_ToRosLog(self))
        self.settings: SettingsT = declare_settings(self, PARAMETERS[name])
        self.unknown_parameters = unknown_parameters(self)  # a warning, or ""
        if self.unknown_parameters:
            self.get_logger().warning(self.unknown_parameters)
        self.simulated_time = bool(self.get_parameter("use_sim_time").value)

    def ending_on_error(self, callback: Callable[..., None]) -> Callable[..., None]:
        """The callback, with its error kept for `main` to report. The events executor would print the stack too."""

        def call(*arguments: Any) -> None:
            try:
                callback(*arguments)
            except MmLmpcError as error:
                self.failure, self.done = error, True

        return call

    def close(self) -> None:
        """Clean up at shutdown, while messages can still be sent."""
