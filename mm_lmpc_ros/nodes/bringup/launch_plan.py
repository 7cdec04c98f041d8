"""Turns a launch file's arguments into a `Plan`. It runs under the nodes' Python, and needs no `launch`."""

import shlex
from collections.abc import Mapping, Sequence
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from mm_lmpc_ros.experience.store.store import FILE_NAME, Store
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.nodes.bringup.graph import robot_graph, simulation_graph
from mm_lmpc_ros.nodes.bringup.launch_arguments import DEFAULT_STORE, ROBOT_ARGUMENTS, SIMULATION_ARGUMENTS, Argument
from mm_lmpc_ros.nodes.bringup.params_file import ParamsFile, full_namespace
from mm_lmpc_ros.nodes.bringup.plan import Plan, Process
from mm_lmpc_ros.nodes.ros.parameters import takes
from mm_lmpc_ros.task.description import Description, describe
from mm_lmpc_ros.task.loading import build_scenario
from mm_lmpc_ros.task.shipped import find_scenario
from mm_lmpc_ros.views.rviz_config import fitted_config
from mm_lmpc_ros.world.map_layers import MapLayer


def simulation_plan(chosen: Mapping[str, str]) -> Plan:
    """The launch plan for a simulation. `chosen` has the arguments that were given. Raises MmLmpcError."""
    arguments = _with_defaults(chosen, SIMULATION_ARGUMENTS)
    given, watched = _given(arguments), _is_true(arguments["use_rviz"])
    if "store" not in chosen and "scenario" in given:
        given["store"] = _default_store(Path(given["scenario"]))
    plan = _plan(
        simulation_graph(given, True), arguments, {"pace": 3.0 if watched else 0.0, "exit_when_done": not watched}
    )
    if arguments["store"] == DEFAULT_STORE != given["store"]:
        plan.notes.append(f"{DEFAULT_STORE} is another task's, so this one's store is {shlex.quote(given['store'])}")
    return plan


def robot_plan(chosen: Mapping[str, str]) -> Plan:
    """The launch plan for a real robot. `chosen` has the arguments that were given. Raises MmLmpcError."""
    arguments = _with_defaults(chosen, ROBOT_ARGUMENTS)
    graph = robot_graph(_given(arguments), arguments["side"])
    return _plan(graph, arguments, {"use_sim_time": _is_true(arguments["use_sim_time"])})


def _with_defaults(chosen: Mapping[str, str], declared: Sequence[Argument]) -> dict[str, str]:
    return {item.name: item.default or "" for item in declared} | dict(chosen)


def _is_true(text: str) -> bool:
    return text.lower() in ("true", "1", "yes", "on")


def _given(arguments: Mapping[str, str]) -> dict[str, Any]:
    given = {name: arguments[name] for name in ("scenario", "store", "like", "iterations") if arguments[name]}
    for name, find in (("scenario", find_scenario), ("store", user_path), ("like", user_path)):
        if name in given:
            given[name] = str(find(given[name]))
    return given


def _namespace(arguments: Mapping[str, str]) -> str:
    """The nodes' full namespace, within any that an including launch file has pushed as `ros_namespace`."""
    own = arguments["namespace"]
    return full_namespace(own if own.startswith("/") else f"{arguments.get('ros_namespace', '')}/{own}")


def _plan(graph: list[Process], arguments: Mapping[str, str], defaults: Mapping[str, Any]) -> Plan:
    """The plan for `graph`, whose parameters overrule `params_file`, which overrules `defaults`."""
    namespace = _namespace(arguments)
    file = ParamsFile(user_path(arguments["params_file"])) if arguments["params_file"] else None
    processes = []
    for process in graph:
        from_file = file.for_node(namespace, process.executable) if file else {}
        own_defaults = {key: value for key, value in defaults.items() if takes(process.executable, key)}
        processes.append(Process(process.executable, own_defaults | from_file | process.parameters))
    rviz_config = None
    if _is_true(arguments["use_rviz"]):
        frame = (file.for_node(namespace, "visualizer") if file else {}).get("map_frame", "map")
        rviz_config = fitted_config(find_scenario(processes[0].parameters.get("scenario", "")), str(frame))
    return Plan(processes, rviz_config, list(file.slips(namespace)) if file else [])


def _default_store(scenario: Path) -> str:
    """The first of the default store names that is free, or that holds this task already."""
    # A map that comes by topic is not known yet, so such a task is known by its file's name.
    task = describe(
        build_scenario(scenario, maps=lambda topic: MapLayer(topic, np.zeros((1, 1)), 1.0, (0.0, 0.0, 0.0)))
    )
    beside = f"{DEFAULT_STORE}_{scenario.stem}"
    names = chain([DEFAULT_STORE, beside], (f"{beside}_{number}" for number in count(2)))
    return next(name for name in names if _is_open_to(task, Path(name)))


def _is_open_to(task: Description, store: Path) -> bool:
    if not (store / FILE_NAME).exists():
        return True
    with Store(store) as opened:
        stored = opened.description()
    is_the_same_task = not (task.differences(stored) or task.conflicts(stored))
    return is_the_same_task and (task.name == stored.name or task.same_world(stored))
