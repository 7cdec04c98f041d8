"""Generates the interface packages that a ROS install has and PyPI lacks, from test/interfaces.

The wire format depends only on the names, types and order of the fields, so these talk to the real packages. They are
kept off the path: a process has them only if it is given `environment()`, and so both kinds of install are tested.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DEFINITIONS = ROOT / "test" / "interfaces"
PREFIX = Path(sys.prefix) / "standin_interfaces"
PACKAGES = sorted(path.name for path in DEFINITIONS.iterdir())
CMAKE = """
cmake_minimum_required(VERSION 3.20)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
file(GLOB interfaces RELATIVE "${{CMAKE_CURRENT_SOURCE_DIR}}" msg/*.msg)
rosidl_generate_interfaces({name} ${{interfaces}} DEPENDENCIES geometry_msgs std_msgs)
include("{resource}/wheel_includes.cmake")
ament_package()
"""
MANIFEST = """<?xml version="1.0"?>
<package format="3">
  <name>{name}</name>
  <version>0.0.0</version>
  <description>A stand-in for tests.</description>
  <maintainer email="maintainers@example.org">The mm_lmpc_ros maintainers</maintainer>
  <license>MIT</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""


def environment() -> dict[str, str]:
    """For a process that is to have the packages. Where the real ones are installed, it gets those."""
    if all(map(find_spec, PACKAGES)):
        return dict(os.environ)
    modules = list(PREFIX.glob("lib/python*/*-packages"))
    assert modules, "the stand-in interfaces are not built; `make test` and `make bench` do that"
    added = {"PYTHONPATH": modules[0], "LD_LIBRARY_PATH": PREFIX / "lib"}
    return os.environ | {
        name: os.pathsep.join(filter(None, [str(path), os.environ.get(name)])) for name, path in added.items()
    }


def build(name: str) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | {"AMENT_PREFIX_PATH": sys.prefix, "CMAKE_PREFIX_PATH": sys.prefix, "PATH": path}
    with tempfile.TemporaryDirectory() as folder:
        source = shutil.copytree(DEFINITIONS / name, Path(folder) / name)
        (source / "CMakeLists.txt").write_text(CMAKE.format(name=name, resource=ROOT / "resource"))
        (source / "package.xml").write_text(MANIFEST.format(name=name))
        options = ["-GNinja", "-Wno-dev", f"-DCMAKE_INSTALL_PREFIX={PREFIX}", f"-DPython3_EXECUTABLE={sys.executable}"]
        for arguments in (["-S", ".", "-B", "build", *options], ["--build", "build", "--target", "install"]):
            result = subprocess.run(["cmake", *arguments], cwd=source, env=variables, capture_output=True, text=True)
            if result.returncode:
                sys.exit(result.stdout + result.stderr)


if __name__ == "__main__":
    shutil.rmtree(PREFIX, ignore_errors=True)
    for package in PACKAGES:
        build(package)
