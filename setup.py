"""Build for pip: with ROS wherever that can be, and the messages from the same CMakeLists.txt that colcon uses."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "mm_lmpc_ros"
SOURCE = Path(__file__).resolve().parent
LIBRARIES = [
    "casadi>=3.7",
    "contourpy>=1.0.7",
    "matplotlib>=3.6",
    "numpy>=1.26",
    "pillow>=10.2",
    "pydantic>=2.6",
    "pyyaml>=6",
    "rich>=13.7",
    "rosbags>=0.11",
    "scikit-learn>=1.4",
    "scipy>=1.11",
    "shapely>=2.0.3",
]
ROS = ["ros-jazzy-rclpy[fastrtps]", "ros-jazzy-common-interfaces"]
# The ROS wheels do not declare what message generation needs.
MESSAGE_TOOLS = (SOURCE / "resource" / "message_tools.txt").read_text().split()


def reason_to_leave_out_ros() -> str:
    """Empty if there is none."""
    if os.environ.get("MM_LMPC_NO_ROS", "0") not in ("", "0"):
        return "MM_LMPC_NO_ROS is set"
    if sysconfig.get_platform() != "linux-x86_64" or platform.libc_ver()[0] != "glibc":
        return "the ROS wheels are for x86-64 Linux only"
    compilers = shlex.split(os.environ.get("CXX", ""))[:1] or ["c++", "g++", "clang++"]
    if not any(map(shutil.which, compilers)):
        return "there is no C++ compiler for the messages"
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        return "Python's headers, which the messages need, are not installed"
    return ""


def build_interfaces(folder: Path) -> Path:
    """Generate and compile the messages under `folder`, and return the prefix they were installed to."""
    spec = find_spec("ament_package")
    if spec is None or spec.origin is None:
        raise SystemExit("building the messages needs the packages in resource/message_tools.txt")
    # In pip's isolated build the ROS wheels are not under sys.prefix.
    ros = Path(spec.origin).parents[4]
    environment = os.environ | {
        "AMENT_PREFIX_PATH": str(ros),
        "CMAKE_PREFIX_PATH": str(ros),
        "PATH": f"{ros / 'bin'}{os.pathsep}{os.environ['PATH']}",
    }
    build, prefix = folder / "build", folder / "prefix"
    options = [f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DPython3_EXECUTABLE={sys.executable}", "-DINTERFACES_ONLY=ON"]
    subprocess.run(["cmake", "-GNinja", "-Wno-dev", "-S", SOURCE, "-B", build, *options], env=environment, check=True)
    subprocess.run(["cmake", "--build", build, "--target", "install"], env=environment, check=True)
    return prefix


class BuildInterfaces(build_ext):
    """Puts the generated modules in the package, and their libraries in the prefix's lib/, as the ROS wheels do."""

    def run(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            prefix = build_interfaces(Path(folder))
            (generated,) = prefix.glob(f"lib/python*/*-packages/{PACKAGE}")
            (generated / "__init__.py").unlink()
            if self.editable_mode:
                modules, libraries = Path(sys.prefix) / generated.relative_to(prefix), Path(sys.prefix) / "lib"
            else:
                modules, libraries = Path(self.build_lib) / PACKAGE, Path(self.build_temp)
            shutil.copytree(generated, modules, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
            if self.editable_mode:  # Python finds this folder first, so it must be the package and lead to the rest
                (modules / "__init__.py").unlink(missing_ok=True)
                (modules / "__init__.py").symlink_to(SOURCE / PACKAGE / "__init__.py")
            libraries.mkdir(parents=True, exist_ok=True)
            copies = [shutil.copy(library, libraries) for library in prefix.glob("lib/*.so")]
        if not self.editable_mode:
            self.distribution.data_files.append(("lib", [str(copy) for copy in copies]))

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


def shared_files() -> list[tuple[str, list[str]]]:
    """What a ROS package keeps under share/."""
    found = [Path("package.xml"), *Path("launch").glob("*.py"), *Path("config").rglob("*.*")]
    found += [*Path("msg").glob("*.msg"), *Path("srv").glob("*.srv"), *Path("action").glob("*.action")]
    files = [(f"share/{PACKAGE}/{path.parent}", [str(path)]) for path in found if path.suffix != ".pyc"]
    return [*files, ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"])]


if reason := reason_to_leave_out_ros():
    print(f"{PACKAGE}: installing without ROS, since {reason}", file=sys.stderr)
    setup(install_requires=LIBRARIES, data_files=shared_files())
else:
    setup(
        install_requires=[*LIBRARIES, *ROS],
        setup_requires=MESSAGE_TOOLS,
        ext_modules=[Extension(f"{PACKAGE}.msg", sources=[])],
        cmdclass={"build_ext": BuildInterfaces},
        data_files=shared_files(),
    )
