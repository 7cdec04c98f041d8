"""Learn against the simulated plant, in one process, without ROS."""

import argparse

from mm_lmpc_ros.cli.learning_options import add_learning, overrides
from mm_lmpc_ros.cli.terminal import open_experience, show_findings, show_if_finished, show_modes, show_progress
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.loading import load_scenario

add_arguments = add_learning


def run(options: argparse.Namespace) -> None:
    scenario = load_scenario(options.scenario, overrides(options))
    simulator = Simulator(scenario)  # first, so that a faulty plant leaves no store behind
    with open_experience(scenario, options.store, options.like) as experience:
        show_if_finished(options.store, experience.completed, scenario.tuning.given.iterations)
        runs = iterate(scenario, experience, simulator=simulator)
        show_progress(experience.description, runs, experience.completed, scenario.tuning.given.iterations)
        show_modes(experience.store, stderr=True)
        show_findings(experience.identified, stderr=True)
