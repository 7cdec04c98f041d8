"""Learn against the simulated plant through the real nodes, each in its own process."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from mm_lmpc_ros.cli.learning_options import add_learning, overrides
from mm_lmpc_ros.cli.terminal import show_if_finished, show_modes, show_progress
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.learning.library import Library
from mm_lmpc_ros.nodes.bringup.graph import simulation_graph
from mm_lmpc_ros.nodes.bringup.processes import Processes
from mm_lmpc_ros.store.archive import Archive
from mm_lmpc_ros.task.scenario import load_scenario
from mm_lmpc_ros.views.record import stored_modes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_learning(parser)
    parser.add_argument("--namespace", help="ROS namespace; by default one of its own, so that simulations never mix")
    parser.add_argument(
        "--pace", type=float, default=0.0, help="simulated seconds a second, with the visualizer; 0 is flat out"
    )


def run(options: argparse.Namespace) -> None:
    scenario = load_scenario(options.scenario, overrides(options))
    total = scenario.spec.learning.iterations
    # Opening the store here first turns bad input into one message, and not one from each node.
    with Library(scenario, options.store) as library:
        completed, seen = library.completed, library.archive.count()
    show_if_finished(options.store, completed, total)
    if completed < total:
        parameters = {"scenario": str(options.scenario), "store": str(options.store), "pace": options.pace}
        nodes = simulation_graph(parameters | overrides(options) | {"exit_when_done": True}, visualize=options.pace > 0)
        with Processes(nodes, options.namespace or f"sim_{os.getpid()}", log_level="error") as processes:
            show_progress(_arrivals(processes, options.store, seen), completed, total)
    with Archive(options.store) as archive:
        show_modes(stored_modes(archive), stderr=True)


def _arrivals(processes: Processes, store: Path, seen: int) -> Iterator[Rollout]:
    with Archive(store) as archive:
        done = False
        while not done:
            done = processes.wait("vehicle_sim", timeout=0.1)
            for rollout in archive.rollouts(skip=seen):
                seen += 1
                yield rollout
