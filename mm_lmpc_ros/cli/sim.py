"""Learn against the simulated plant through the real nodes, each in its own process."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from mm_lmpc_ros.cli.learning_options import add_learning, overrides
from mm_lmpc_ros.cli.terminal import open_experience, show_findings, show_if_finished, show_modes, show_progress
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.experience.store.store import Store
from mm_lmpc_ros.nodes.bringup.graph import simulation_graph
from mm_lmpc_ros.nodes.bringup.installed import require_ros
from mm_lmpc_ros.nodes.bringup.processes import Processes
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.loading import load_scenario
from mm_lmpc_ros.views.snapshot import stored_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_learning(parser)
    parser.add_argument("--namespace", help="ROS namespace; by default one of its own, so that simulations never mix")
    parser.add_argument(
        "--pace", type=float, default=0.0, help="simulated seconds a second, with the visualizer; 0 is flat out"
    )


def run(options: argparse.Namespace) -> None:
    require_ros("sim", instead="`mm-lmpc learn` makes the same runs without ROS.")
    scenario = load_scenario(options.scenario, overrides(options))
    total = scenario.tuning.given.iterations
    # Making the plant and opening the store here first turns bad input into one message, and not one from each node.
    Simulator(scenario)
    with open_experience(scenario, options.store, options.like) as experience:
        description, completed, seen = experience.description, experience.completed, experience.store.count()
    show_if_finished(options.store, completed, total)
    if completed < total:
        parameters = {"scenario": str(options.scenario), "store": str(options.store), "pace": options.pace}
        nodes = simulation_graph(parameters | overrides(options) | {"exit_when_done": True}, visualize=options.pace > 0)
        with Processes(nodes, options.namespace or f"sim_{os.getpid()}", log_level="error") as processes:
            show_progress(description, _arrivals(processes, options.store, seen), completed, total)
    with Store(options.store) as store:
        show_modes(store, stderr=True)
        show_findings(stored_model(store), stderr=True)


def _arrivals(processes: Processes, folder: Path, seen: int) -> Iterator[Rollout]:
    with Store(folder) as store:
        done = False
        while not done:
            done = processes.wait("vehicle_sim", timeout=0.1)
            for rollout in store.rollouts(skip=seen):
                seen += 1
                yield rollout
