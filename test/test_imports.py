"""Imports point one way."""

import ast
import subprocess
import sys

from benchmarks.common import ROOT

LAYERS = [
    *("cli", "api", "navigator", "nodes", "views", "robot", "simulation", "navigation", "experience", "safety"),
    *("mpc", "planning", "estimation", "perception", "task", "world", "dynamics", "files", "polyline", "arrays"),
    *("progress", "errors", "__version__"),
]
ROS = ("rclpy", "launch", "launch_ros", "rcl_interfaces", "std_srvs")


def imports():
    for path in (ROOT / "mm_lmpc_ros").rglob("*.py"):
        layer = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, layer, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, layer, f"{node.module}.{alias.name}") for alias in node.names)


def test_a_layer_imports_only_from_those_below_it():
    ours = [(path, layer, name.split(".")[1]) for path, layer, name in imports() if name.startswith("mm_lmpc_ros.")]
    assert len(ours) > 100
    upwards = [
        (path, to) for path, layer, to in ours if LAYERS.index(layer) > LAYERS.index("nodes" if to == "msg" else to)
    ]
    assert upwards == []


def test_only_the_nodes_import_ros():
    layers = {layer for _, layer, name in imports() if (top := name.split(".")[0]) in ROS or top.endswith("_msgs")}
    assert layers == {"nodes"}


def test_nothing_imports_a_pickle():
    assert [
        path for path, _, name in imports() if name.split(".")[0] in ("pickle", "marshal", "shelve", "joblib")
    ] == []


def test_learning_from_the_command_line_loads_no_ros(tmp_path):
    code = f"""
import sys
from mm_lmpc_ros.cli.main import main
assert main(["learn", "paper", "--store", {str(tmp_path)!r}, "--iterations", "1"]) == 0
assert "rclpy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
