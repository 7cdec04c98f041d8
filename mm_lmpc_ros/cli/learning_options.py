"""The arguments that `learn` and `sim` share."""

import argparse
from typing import Any

from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.task.schema import POLICIES, PRESETS
from mm_lmpc_ros.task.shipped import find_scenario


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", type=find_scenario, help="a scenario file, or the name of a shipped one, such as paper"
    )


def add_learning(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--store", type=user_path, required=True, metavar="DIR", help="where rollouts are kept; resumed if it exists"
    )
    parser.add_argument(
        "--like", type=user_path, metavar="STORE", help="begin a new store with another's identified physics and site"
    )
    parser.add_argument("--iterations", type=int, metavar="N", help="runs in all, with those already stored")
    parser.add_argument("--policy", choices=POLICIES, help="how modes are chosen; pooled is standard LMPC")
    parser.add_argument("--preset", choices=PRESETS, help="paper: Algorithm 1 to the letter")
    parser.add_argument("--exhaustive", action="store_const", const=True, help="one IPOPT solve for every candidate")


def overrides(options: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in ("iterations", "policy", "preset", "exhaustive")}
    return {name: value for name, value in given.items() if value is not None}
