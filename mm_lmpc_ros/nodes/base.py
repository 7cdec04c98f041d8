"""What the nodes share."""

import logging
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from pydantic import ValidationError
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from mm_lmpc_ros.errors import InputError, nearest_name
from mm_lmpc_ros.nodes.parameters import PARAMETERS
from mm_lmpc_ros.nodes.topics import Channel
from mm_lmpc_ros.task.spec import Spec, explain

SettingsT = TypeVar("SettingsT", bound=Spec)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_RESEND = 2.0  # seconds until an unanswered request is made again


class Endpoints(Node):
    """A node that speaks in declared channels."""

    def publisher(self, channel: Channel) -> Any:
        return self.create_publisher(channel.interface, channel.name, LATCHED if channel.latched else 10)

    def subscribe(self, channel: Channel, callback: Callable[[Any], None]) -> None:
        durability = DurabilityPolicy.TRANSIENT_LOCAL if channel.latched else DurabilityPolicy.VOLATILE
        self.create_subscription(channel.interface, channel.name, callback, QoSProfile(depth=10, durability=durability))

    def announcer(self, channel: Channel) -> Callable[[Any], None]:
        """Publishes a message, and again every second: in a subscriber's queue, stale ones can crowd out the news."""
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
        """A timer that goes on when simulated time does not."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Caller:
    """A request that is made, and made again, until it is answered. A newer request replaces it."""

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
        logging.getLogger("mm_lmpc_ros").addHandler(_ToRosLog(self))
        spec: Any = PARAMETERS[name]
        self._refuse_misspelt()
        values = {}
        for key, field in spec.model_fields.items():
            # Dynamic typing lets `1` stand for `1.0`; the declaration checks the value.
            descriptor = ParameterDescriptor(description=field.description or "", read_only=True, dynamic_typing=True)
            value = self.declare_parameter(key, None if field.is_required() else field.default, descriptor).value
            values[key] = str(value) if field.annotation is str and value is not None else value
        try:
            self.settings: SettingsT = spec.model_validate(values)
        except ValidationError as error:
            place, cause = explain(error, values)
            raise InputError(f"parameter {place[0]}: {cause}") from None

    def _refuse_misspelt(self) -> None:
        """ROS passes over undeclared parameters. A file may serve other nodes too, so only near misses count."""
        known = {key for spec in PARAMETERS.values() for key in spec.model_fields}
        for key in set(self._parameter_overrides) - known:
            if close := nearest_name(key, known, cutoff=0.88):
                raise InputError(f"parameter {key}: unknown; did you mean '{close}'?")

    def close(self) -> None:
        """Called last, while messages can still be sent."""
