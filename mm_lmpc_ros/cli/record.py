"""Record a demonstration as a seed CSV while you drive the robot. Ctrl-C ends it."""

import argparse
import os
import sys

from mm_lmpc_ros.nodes.processes import parameter_text
from mm_lmpc_ros.task.paths import user_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=user_path, metavar="FILE", help="the CSV file; it must not exist yet")
    parser.add_argument("--params-file", type=user_path, help="the robot's parameters, for its topics and frames")
    parser.add_argument("--namespace", default="", help="the robot's ROS namespace")


def run(options: argparse.Namespace) -> None:
    output = parameter_text(str(options.output))
    command = [sys.executable, "-m", "mm_lmpc_ros.nodes", "recorder", "--ros-args"]
    command += ["--params-file", str(options.params_file)] if options.params_file else []
    os.execv(sys.executable, [*command, "-r", f"__ns:=/{options.namespace.strip('/')}", "-p", f"output:={output}"])
