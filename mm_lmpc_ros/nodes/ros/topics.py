"""Every topic, service and action of the package's own, declared once: for the nodes and the docs."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Channel:
    """The declaration of one topic, service or action."""

    name: str
    type: str
    source: str  # the node that publishes or serves it
    description: str
    latched: bool = False

    @property
    def interface(self) -> Any:
        module, _, name = self.type.replace("/", ".").rpartition(".")
        return getattr(import_module(module), name)


def _ours(name: str) -> str:
    return f"mm_lmpc_ros/{name}"


_MARKERS, _TRIGGER = "visualization_msgs/msg/MarkerArray", "std_srvs/srv/Trigger"
_VEHICLE = "vehicle_sim, robot_interface"

STATISTICS = Channel(
    "mode_statistics", _ours("msg/ModeStatistics"), "trajectory_store", "What is known of each mode.", True
)
SELECTION = Channel(
    "selected_mode", _ours("msg/ModeSelection"), "meta_controller", "The next iteration's mode, and all scores.", True
)
STATE = Channel("vehicle_state", _ours("msg/VehicleState"), _VEHICLE, "One measurement a step.")
COMMAND = Channel("lmpc_command", _ours("msg/Command"), "lmpc_mode_N; for laps, lmpc", "The plan that answers it.")
CONTROLLER_BEAT = Channel("controller_heartbeat", "std_msgs/msg/Empty", "lmpc", "25 Hz, from the thread that solves.")
ROBOT_BEAT = Channel(
    "robot_heartbeat", "std_msgs/msg/Bool", "robot_interface", "50 Hz; true while the robot is driven."
)
COMMAND_ROUTE = Channel(
    "command_route", _ours("msg/CommandRoute"), "robot_interface", "Where and how its commands go out.", True
)
GUARDED_ROUTE = Channel(
    "guarded_route",
    _ours("msg/CommandRoute"),
    "stop_guard",
    "Where it would send zero. 2 Hz, while it hears the robot and has found the base.",
)
ROBOT_STATUS = Channel(
    "robot_status", "std_msgs/msg/String", "robot_interface", "What it does or waits for, and which limit binds.", True
)
DIAGNOSTICS = Channel(
    "/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", "robot_interface", "Faults and usual mistakes."
)
WORLD_MARKERS = Channel(
    "markers/world", _MARKERS, "visualizer", "Obstacles, map, what a laser has seen, start and goal.", True
)
MODE_MARKERS = Channel("markers/modes", _MARKERS, "visualizer", "One marker namespace for each mode.", True)
VEHICLE_MARKERS = Channel(
    "markers/vehicle", _MARKERS, "visualizer", "The vehicle, its plan and the terminal point.", True
)

ADD_ROLLOUT = Channel("add_rollout", _ours("srv/AddRollout"), "trajectory_store", "Archive a finished run.")
GET_SAFE_SET = Channel("get_safe_set", _ours("srv/GetSafeSet"), "trajectory_store", "One mode's safe set.")
GET_HISTORY = Channel("get_history", _ours("srv/GetHistory"), "trajectory_store", "A bounded sample of the archive.")
PREPARE_LEG = Channel(
    "prepare_leg", _ours("srv/PrepareLeg"), "trajectory_store", "Make a leg of a tour the next, with seeds."
)
PIN_MODE = Channel("pin_mode", _ours("srv/PinMode"), "meta_controller", "Pin a mode for some runs, or free it with -1.")
START = Channel("start", _TRIGGER, "robot_interface", "Allow the robot to move, or go on after a pause.")
PAUSE = Channel(
    "pause",
    _TRIGGER,
    "robot_interface",
    "Stop now. A run can be finished, and is archived as failed; any other drive ends. Laps brake first.",
)
ABORT = Channel("abort", _TRIGGER, "robot_interface", "Stop now, end the run, and wait for `start`.")
EMERGENCY_STOP = Channel(
    "emergency_stop", _TRIGGER, "robot_interface", "Abort, send zero without end, and refuse `start`."
)
RELEASE = Channel(
    "release_emergency_stop", _TRIGGER, "robot_interface", "Unlatch it. The robot still waits for `start`."
)

GO_TO = Channel("go_to", _ours("action/GoTo"), _VEHICLE, "With `on_request`: drive to a stop of the tour.")
