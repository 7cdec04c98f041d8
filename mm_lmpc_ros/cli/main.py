"""The mm-lmpc command."""

import argparse
import errno
import logging
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from mm_lmpc_ros import __version__
from mm_lmpc_ros.errors import MmLmpcError, exit_code, explaining_missing_libraries

COMMANDS = ("learn", "sim", "check", "status", "report", "export", "record")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mm-lmpc", description="Multi-Modal Learning MPC.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f"mm_lmpc_ros.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small for threads to pay
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
    # CasADi would take a KeyboardInterrupt for a failed solve and go on. Every write is atomic, so just end.
    signal.signal(signal.SIGINT, _interrupted)
    try:
        with explaining_missing_libraries():
            _run(arguments)
    except MmLmpcError as error:
        print(f"mm-lmpc: {error}", file=sys.stderr)
        return exit_code(error)
    except BrokenPipeError:
        _discard_output()
    except OSError as error:  # what concerns a file is explained where that is opened
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF):
            raise
        _discard_output()
        print(f"mm-lmpc: {error.filename or 'standard output'}: cannot be written: {error.strerror}", file=sys.stderr)
        return 2
    return 0


def _run(arguments: Sequence[str] | None) -> None:
    try:
        options = build_parser().parse_args(arguments)
        options.run(options)
    finally:
        sys.stdout.flush()


def _discard_output() -> None:
    """Or Python would try to write the rest as it exits, and fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _interrupted(number: int, _: object) -> None:
    os.write(2, b"\x1b[?25h\n" * sys.stderr.isatty() + b"mm-lmpc: interrupted\n")  # the progress bar hides the cursor
    os._exit(128 + number)
