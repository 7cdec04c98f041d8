"""Validate a scenario and draw its map, start, goal and routes. Nothing moves, and no store is made."""

import argparse
import tempfile
from pathlib import Path

from mm_lmpc_ros.cli.learning_options import add_scenario
from mm_lmpc_ros.cli.terminal import open_experience, show_modes
from mm_lmpc_ros.errors import InputError, PlaceError
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.simulation.simulator import check_plant
from mm_lmpc_ros.task.description import describe
from mm_lmpc_ros.task.loading import build_scenario, check_ends


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--output", type=user_path, help="the picture: .png, .svg or .pdf; by default SCENARIO-routes.png here"
    )


def run(options: argparse.Namespace) -> None:
    scenario = build_scenario(options.scenario, any_goal=None)
    unchecked = check_plant(scenario)
    from mm_lmpc_ros.views.pictures import save_scenario

    output = options.output or Path(f"{options.scenario.stem}-routes.png")
    if scenario.task.is_any_goal:
        save_scenario(describe(scenario), [], output)
        print(f"The scenario is valid for Navigator, which needs no start and no goal. Its site is drawn in {output}")
        return
    with tempfile.TemporaryDirectory() as folder:
        try:
            check_ends(scenario)
            experience = open_experience(scenario, Path(folder))
        except InputError as error:
            save_scenario(describe(scenario), [], output, error if isinstance(error, PlaceError) else None)
            raise InputError(f"{error} (the scene is drawn in {output})") from None
        with experience:
            save_scenario(experience.description, list(experience.store.rollouts()), output)
            show_modes(experience.store, stderr=False)
    if unchecked:
        print(f"The plant was not checked: {unchecked}.")
    print(f"The scenario is valid. Its routes are drawn in {output}")
