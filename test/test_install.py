"""The version, and an install without ROS."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import cli

import mm_lmpc_ros
from benchmarks.common import ROOT

WITHOUT_ROS = """
import sys
sys.modules["rclpy"] = sys.modules["mm_lmpc_ros.msg"] = None
from mm_lmpc_ros.cli.main import main
for command in sys.argv[1:]:
    print("status", main(command.split()))
"""


def test_the_version_is_the_same_everywhere():
    version = mm_lmpc_ros.__version__
    assert re.fullmatch(r"\d+\.\d+\.\d+", version) and cli("--version").stdout == f"mm-lmpc {version}\n"
    assert f"<version>{version}</version>" in (ROOT / "package.xml").read_text()
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()


def test_without_ros_the_library_works_and_the_nodes_say_what_is_missing(tmp_path):
    commands = ["check paper", "learn paper --store a --iterations 1", "report a --output a.png", "status a"]
    commands += ["export a --format mcap", "sim paper --store b", "record b.csv"]
    result = subprocess.run(
        [sys.executable, "-c", WITHOUT_ROS, *commands], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert re.findall(r"status (\d)", result.stdout) == list("0000022") and not (tmp_path / "b").exists()
    assert "sim needs ROS 2 (rclpy) and this package's compiled messages" in result.stderr
    assert "record needs ROS 2" in result.stderr and "`mm-lmpc learn` makes the same runs" in result.stderr


@pytest.fixture
def source(tmp_path):
    names = ("mm_lmpc_ros", "config", "launch", "resource", "msg", "srv", "action")
    for name in names:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.py", "setup.cfg", "pyproject.toml", "package.xml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    return tmp_path


def backend(source, call, **variables):
    """Asks the build backend, as pip does."""
    environment = {name: value for name, value in os.environ.items() if name != "MM_LMPC_NO_ROS"} | variables
    code = f"from setuptools import build_meta; print(build_meta.{call})"
    result = subprocess.run([sys.executable, "-c", code], cwd=source, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("variables", "has_ros"),
    [({}, True), ({"MM_LMPC_NO_ROS": "1"}, False), ({"_PYTHON_HOST_PLATFORM": "linux-aarch64"}, False)],
    ids=["as released", "on request", "ARM"],
)
def test_pip_brings_ros_where_it_can_and_is_wanted(source, variables, has_ros):
    assert ("ros-jazzy-rclpy" in backend(source, "get_requires_for_build_wheel()", **variables)) == has_ros


def test_without_a_compiler_the_wheel_is_pure_python_with_the_shipped_files(source):
    name = backend(source, "build_wheel('dist')", PATH=str(source / "dist"), CXX="")
    assert name == f"mm_lmpc_ros-{mm_lmpc_ros.__version__}-py3-none-any.whl"
    with zipfile.ZipFile(source / "dist" / name) as wheel:
        names = wheel.namelist()
        metadata = wheel.read(next(one for one in names if one.endswith("METADATA"))).decode()
    needs = re.findall("Requires-Dist: (.*)", metadata)
    assert "casadi>=3.7" in needs and not [need for need in needs if need.startswith("ros-")]
    for file in ("views/report.css", "scenarios/short_cut.yaml", "maps/room.png"):
        assert any(one.endswith(file) for one in names)
