"""Print a store's table of modes, and what it has learned of a robot."""

import argparse

from mm_lmpc_ros.cli.terminal import show_findings, show_limits, show_modes
from mm_lmpc_ros.experience.store.store import Store
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.views.snapshot import stored_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", type=user_path, metavar="DIR", help="the store")


def run(options: argparse.Namespace) -> None:
    with Store(options.store) as store:
        description = store.description()
        print(f"{description.name}: {store.completed()} runs, policy {description.learning['policy']}", flush=True)
        show_modes(store, stderr=False)
        show_limits(store, stderr=False)
        show_findings(stored_model(store), stderr=False)
