"""Write a store's rollouts as JSON, CSV or a rosbag2 folder. Safe during a run."""

import argparse
import sys

from mm_lmpc_ros.experience.store.store import Store
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.views.output import draft_of
from mm_lmpc_ros.views.snapshot import read_snapshot
from mm_lmpc_ros.views.text_export import write_csv, write_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", type=user_path, metavar="DIR", help="the store")
    parser.add_argument("--format", choices=("json", "csv", "mcap"), default="json", help="json by default")
    parser.add_argument("--output", type=user_path, help="by default standard output, or DIR/bag for mcap")


def run(options: argparse.Namespace) -> None:
    if options.format == "mcap":
        from mm_lmpc_ros.views.bag_export import write_bag

        snapshot, output = read_snapshot(options.store), options.output or options.store / "bag"
        with draft_of(output) as draft:
            write_bag(snapshot, draft)
        print(f"The bag is in {output.absolute()}", file=sys.stderr)
        return
    write = write_json if options.format == "json" else write_csv
    with Store(options.store) as store:
        if options.output is None:
            write(store.description(), store.with_scenarios(), sys.stdout)
            return
        with draft_of(options.output) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
            write(store.description(), store.with_scenarios(), stream)
