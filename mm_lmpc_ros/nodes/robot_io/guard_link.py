"""The link from robot_interface to stop_guard."""

import time
from math import inf
from typing import Any

from std_msgs.msg import Bool

from mm_lmpc_ros import msg
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.base import BaseNode

_SILENCE = 2.0  # s without a report, after which the guard counts as missing; it reports twice a second


def command_route(node: BaseNode[Any], topic: str) -> Any:
    """The CommandRoute message for the node's own parameters. `topic` is the full name, after remapping."""
    settings = node.settings
    return msg.CommandRoute(
        topic=topic,
        command_type=settings.command_type,
        frame_id=settings.command_frame,
        timeout=settings.controller_timeout,
        use_sim_time=node.simulated_time,
    )


class GuardLink:
    """The interface's end. It sends the command topic and a heartbeat, and hears whether a guard watches."""

    def __init__(self, node: BaseNode[Any], topic: str) -> None:
        self._route = command_route(node, topic)
        self._guarded_at = -inf
        self._heartbeat = node.publisher(topics.ROBOT_BEAT)
        node.announcer(topics.COMMAND_ROUTE)(self._route)
        node.subscribe(topics.GUARDED_ROUTE, self._on_report)

    def beat(self, driving: bool) -> None:
        self._heartbeat.publish(Bool(data=driving))

    def _on_report(self, route: Any) -> None:
        if (route.topic, route.command_type) == (self._route.topic, self._route.command_type):
            self._guarded_at = time.monotonic()

    def fault(self) -> str:
        """A warning if no stop_guard has lately reported on the command topic, or else ""."""
        if time.monotonic() - self._guarded_at < _SILENCE:
            return ""
        return f"no stop_guard watches {self._route.topic}, so the base keeps its last command if this node is killed"
