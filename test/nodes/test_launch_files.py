"""apt's `ros2 launch` imports the launch files under the system's Python, which lacks the nodes' libraries."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.common import ROOT
from mm_lmpc_ros import MmLmpcError
from mm_lmpc_ros.nodes.bringup.launch_plan import robot_plan, simulation_plan
from mm_lmpc_ros.nodes.bringup.plan_request import request_plan

ROBOT = {"scenario": "rover_disc", "store": 'it\'s "mine" $HOME', "params_file": "robot.yaml", "use_rviz": "true"}
WITHOUT_LIBRARIES = f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{sys.executable}" -S "$@"\n'


@pytest.fixture(autouse=True)
def activated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    Path("robot.yaml").write_text("/**: {ros__parameters: {scan_blind_sectors: [2.5, 3.7], start_angle: 1e-1}}")


def bare_python(folder):
    """It has the standard library and this package, and nothing else."""
    (python := folder / "python3").write_text(WITHOUT_LIBRARIES)
    python.chmod(0o755)
    return python


def outside_imports(path):
    found = set()
    for node in ast.parse(path.read_text()).body:
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
            is_ours = name.startswith("mm_lmpc_ros.")
            found |= outside_imports(ROOT / f"{name.replace('.', '/')}.py") if is_ours else {name.partition(".")[0]}
    return found


@pytest.mark.parametrize("name", ["dubins_sim", "robot"])
def test_a_launch_file_imports_only_ros_and_the_standard_library(name):
    assert outside_imports(ROOT / "launch" / f"{name}.launch.py") - sys.stdlib_module_names == {"launch", "launch_ros"}


def test_a_python_without_the_libraries_gets_the_same_plan_from_that_of_the_nodes(tmp_path):
    code = f"from mm_lmpc_ros.nodes.bringup.plan_request import *; print(request_plan('robot', {ROBOT}))"
    assert subprocess.check_output([bare_python(tmp_path), "-c", code], text=True) == f"{robot_plan(ROBOT)}\n"
    assert request_plan("simulation", {}) == simulation_plan({})


def test_a_bad_argument_comes_back_as_its_message():
    with pytest.raises(MmLmpcError, match="did you mean 'rover_disc'"):
        request_plan("robot", ROBOT | {"scenario": "rover_dsc"})


def test_an_environment_that_is_not_active_is_named_by_the_launch_files_and_the_command(tmp_path, monkeypatch):
    python = bare_python(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MmLmpcError, match=r"lacks the library \w+.*Activate the virtual environment"):
        request_plan("simulation", {})
    code = "import sys; from mm_lmpc_ros.cli.main import main; sys.exit(main(['check', 'paper']))"
    result = subprocess.run([python, "-c", code], capture_output=True, text=True)
    assert result.returncode == 2 and "Activate the virtual" in result.stderr and "Traceback" not in result.stderr
    python.unlink()
    with pytest.raises(MmLmpcError, match="there is none"):
        request_plan("simulation", {})


def test_a_node_names_a_library_that_is_too_old(tmp_path):
    (tmp_path / "pydantic.py").write_text('VERSION = "1.10"')
    result = subprocess.run([sys.executable, "-m", "mm_lmpc_ros.nodes", "lmpc"], capture_output=True, text=True)
    assert result.returncode == 2 and "lacks the library pydantic, or has too old a release" in result.stderr
