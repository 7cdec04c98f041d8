"""Record a demonstration as a seed CSV while you drive the robot. Ctrl-C ends it."""

import argparse
import logging
import os
import sys

from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.nodes.bringup.installed import require_ros
from mm_lmpc_ros.nodes.bringup.params_file import ParamsFile, full_namespace
from mm_lmpc_ros.nodes.bringup.processes import parameter_text

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=user_path, metavar="FILE", help="the CSV file; it must not exist yet")
    parser.add_argument("--params-file", type=user_path, help="the robot's parameters, for its topics and frames")
    parser.add_argument("--namespace", default="", help="the robot's ROS namespace")


def run(options: argparse.Namespace) -> None:
    require_ros("record")
    namespace = full_namespace(options.namespace)
    parameters = {}
    if options.params_file:
        file = ParamsFile(options.params_file)
        parameters = file.for_node(namespace, "recorder")
        for slip in file.slips(namespace):
            log.warning("%s", slip)
    command = [sys.executable, "-m", "mm_lmpc_ros.nodes", "recorder", "--ros-args", "-r", f"__ns:={namespace or '/'}"]
    for name, value in (parameters | {"output": str(options.output)}).items():
        if name.isidentifier():  # as all of ours are; ROS cannot take every other name in this form
            command += ["-p", f"{name}:={parameter_text(value)}"]
    os.execv(sys.executable, command)
