"""A node that works on a scenario."""

from typing import Any, TypeVar

import rclpy
from nav_msgs.msg import OccupancyGrid

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.nodes.ros import convert
from mm_lmpc_ros.nodes.ros.base import LATCHED, BaseNode
from mm_lmpc_ros.nodes.ros.parameters import TaskParameters
from mm_lmpc_ros.task.description import describe
from mm_lmpc_ros.task.loading import load_scenario
from mm_lmpc_ros.task.shipped import find_scenario
from mm_lmpc_ros.world.map_layers import MapLayer

TaskT = TypeVar("TaskT", bound=TaskParameters)


class TaskNode(BaseNode[TaskT]):
    """A node that loads its scenario at start, and waits for the map if that comes by topic."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        overrides = self.settings.model_dump(include=set(TaskParameters.model_fields) - {"scenario"})
        self.scenario = load_scenario(find_scenario(self.settings.scenario), overrides, self._wait_for_map)
        self.description = describe(self.scenario)

    def _wait_for_map(self, topic: str) -> MapLayer:
        received: list[Any] = []
        subscription = self.create_subscription(OccupancyGrid, topic, received.append, LATCHED)
        while not received:
            self.get_logger().info(f"waiting for a latched map on {topic}", throttle_duration_sec=5.0)
            rclpy.spin_once(self, timeout_sec=0.2)
        self.destroy_subscription(subscription)
        info = received[0].info
        if not (0 < info.width * info.height == len(received[0].data) <= limits.MAP_PIXELS and info.resolution > 0):
            cause = f"{len(received[0].data):,} values for {info.width} x {info.height} cells of {info.resolution:g} m"
            raise InputError(f"{topic}: not a usable map: {cause}; the limit is {limits.MAP_PIXELS:,} cells")
        return convert.from_grid(received[0], topic)

    def is_ours(self, message: Any) -> bool:
        """Whether a message with a `task_id` is about this node's task. If not, the log says so."""
        if message.task_id != self.description.task_id:
            cause = (
                "another node in this namespace has a different scenario, and is not listened to; compare the model, "
                "start, goal, cost, obstacles, map, command_delay, actuator_lag and terminal set"
            )
            self.get_logger().error(cause, throttle_duration_sec=5.0)
        return bool(message.task_id == self.description.task_id)
