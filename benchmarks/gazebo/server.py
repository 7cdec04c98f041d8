"""Gazebo as a child process that is stepped in lockstep. gzstep.cc has the protocol."""

import os
import subprocess
from pathlib import Path
from typing import Self

from benchmarks.common import OUTSIDE

WORLD = OUTSIDE.parent / "gazebo" / "tb3_sandbox.sdf"
_STEPS, _SCAN_PERIOD = 6, 0.2  # of 3 ms for each exchange, and s
_LIBRARIES = ("gz-sim8", "gz-transport13", "gz-msgs10", "gz-common5", "gz-math7", "sdformat14", "protobuf")
_MESA = "/usr/share/glvnd/egl_vendor.d/50_mesa.json"  # renders the laser without a GPU


def _prefix() -> Path:
    """Where Gazebo Harmonic is installed."""
    return Path(os.environ["MM_LMPC_GAZEBO"])


def compiled(folder: Path) -> Path:
    program, include, lib = folder / "gzstep", _prefix() / "include", _prefix() / "lib"
    command = ["g++", "-std=c++17", "-O1", "-w", "-DNDEBUG", "-DPROTOBUF_USE_DLLS", "-pthread", "-o", str(program)]
    command += [str(Path(__file__).with_name("gzstep.cc")), *(f"-I{path}" for path in (include, *include.glob("gz/*")))]
    command += [f"-L{lib}", f"-Wl,-rpath,{lib},-rpath-link,{lib},--copy-dt-needed-entries", f"{lib}/libstdc++.so.6"]
    subprocess.run([*command, *(f"-l{name}" for name in _LIBRARIES)], check=True)
    return program


class Server:
    def __init__(self, program: Path) -> None:
        environment = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"} | {
            "GZ_IP": "127.0.0.1",
            "GZ_SIM_RESOURCE_PATH": str(WORLD.with_name("models")),
            "OGRE2_RESOURCE_PATH": str(_prefix() / "lib" / "OGRE-Next"),
            "LP_NUM_THREADS": "0",
            "__EGL_VENDOR_LIBRARY_FILENAMES": _MESA,
        }
        command = [
            "sh",
            "-c",
            'exec "$@" 3>&1 >/dev/null',
            "sh",
            str(program),
            str(WORLD),
            f"{_STEPS}",
            f"{_SCAN_PERIOD}",
        ]
        self._child = subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()
        self._child.wait()

    def _send(self, line: str) -> None:
        print(line, file=self._child.stdin, flush=True)

    def command(self, speed: float, yaw_rate: float) -> None:
        self._send(f"C {speed} {yaw_rate}")

    def drop_box(self, x: float, y: float, side: float) -> None:
        shape = f"<geometry><box><size>{side} {side} {side}</size></box></geometry>"
        link = f'<link name="link"><collision name="c">{shape}</collision><visual name="v">{shape}</visual></link>'
        pose = f"<pose>{x} {y} {side / 2} 0 0 0</pose>"
        self._send(f'B <sdf version="1.9"><model name="box"><static>true</static>{pose}{link}</model></sdf>')

    def step(self) -> dict[str, list[float]]:
        """The numbers of the latest line of each kind. There is always one of the kind T."""
        assert self._child.stdout
        self._send("G")
        news = {}
        for line in self._child.stdout:
            kind, *numbers = line.split()
            news[kind] = [float(number) for number in numbers]
            if kind == "T":
                return news
        raise RuntimeError("Gazebo has ended")
