"""Print a store's table of modes."""

import argparse

from mm_lmpc_ros.cli.terminal import show_modes
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.store.archive import Archive
from mm_lmpc_ros.views.record import stored_modes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", type=user_path, metavar="DIR", help="the store")


def run(options: argparse.Namespace) -> None:
    with Archive(options.store) as archive:
        description, modes = archive.description(), stored_modes(archive)
        print(f"{description.name}: {archive.completed()} runs, policy {description.learning['policy']}", flush=True)
    show_modes(modes, stderr=False)
