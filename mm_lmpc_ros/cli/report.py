"""Write one offline HTML page about a store, or comparing two."""

import argparse
import logging
import sys

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.views.output import draft_of
from mm_lmpc_ros.views.snapshot import read_snapshot

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", type=user_path, metavar="DIR", help="the store")
    parser.add_argument("other", type=user_path, nargs="?", metavar="OTHER", help="a second store, to set beside it")
    parser.add_argument(
        "--output",
        type=user_path,
        help="by default DIR/report.html; .png, .svg or .pdf gives the main figure alone, and .gif an animation",
    )


def run(options: argparse.Namespace) -> None:
    snapshots = [read_snapshot(folder) for folder in (options.store, options.other) if folder]
    from mm_lmpc_ros.views.animation import save_animation
    from mm_lmpc_ros.views.pictures import SUFFIXES, save_overview
    from mm_lmpc_ros.views.report import render

    output = options.output or options.store / "report.html"
    if output.suffix.lower() in SUFFIXES:
        save_overview(snapshots, output)
    elif output.suffix.lower() == ".gif":
        if options.other:
            raise InputError(f"{output}: an animation shows one store; two are compared in a page or a picture")
        save_animation(snapshots[0], output)
    else:
        with draft_of(output) as draft:
            draft.write_text(render(snapshots), encoding="utf-8", errors="replace")
        if output.suffix.lower() not in ("", ".html", ".htm"):
            log.warning("%s is an HTML page; only %s and .gif give pictures", output, ", ".join(SUFFIXES))
    print(f"The report is in {output.absolute()}", file=sys.stderr)
