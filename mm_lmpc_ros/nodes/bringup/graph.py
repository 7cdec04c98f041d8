"""Which processes make up a system. The launch files and `mm-lmpc sim` all start what is described here."""

from collections.abc import Iterable, Mapping
from typing import Any

from mm_lmpc_ros.nodes.bringup.plan import Process
from mm_lmpc_ros.nodes.ros.parameters import takes

LEARNING_SIDE = ("trajectory_store", "meta_controller")
ROBOT_SIDE = ("lmpc", "robot_interface", "stop_guard")


def _graph(names: Iterable[str], parameters: Mapping[str, Any]) -> list[Process]:
    """A process for each name, with those of the parameters that its node declares."""
    return [Process(name, {key: value for key, value in parameters.items() if takes(name, key)}) for name in names]


def simulation_graph(parameters: Mapping[str, Any], visualize: bool) -> list[Process]:
    return _graph([*LEARNING_SIDE, "lmpc", "vehicle_sim", *["visualizer"] * visualize], parameters)


def robot_graph(parameters: Mapping[str, Any], side: str = "both") -> list[Process]:
    """The processes for a real robot. `side` is `robot` or `learning` where the two run on different machines."""
    learning = (*LEARNING_SIDE, "visualizer")
    names = {"both": (*learning, *ROBOT_SIDE), "robot": ROBOT_SIDE, "learning": learning}[side]
    return _graph(names, {**parameters, "real_robot": True})
