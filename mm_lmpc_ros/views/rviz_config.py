"""The shipped RViz 2 config, with its camera on the task and in its frame."""

from contextlib import suppress
from math import dist
from pathlib import Path

import numpy as np
import yaml

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files.spec import parse
from mm_lmpc_ros.files.yaml_file import YamlFile
from mm_lmpc_ros.planning.routes import free_region
from mm_lmpc_ros.task.loading import build_scenario
from mm_lmpc_ros.task.schema import ScenarioSpec
from mm_lmpc_ros.task.shipped import config_folder

_PIXELS = 600  # across the diagonal of the task's bounding box
_MARGIN = 0.02  # m; a narrower gap is no part of a track


def fitted_config(scenario: Path, map_frame: str) -> str:
    """The RViz config as YAML text, with its view fitted to the scenario file's task. Raises InputError."""
    start, goal = _corners(scenario)
    config = yaml.safe_load((config_folder() / "mm_lmpc.rviz").read_text())
    config["Visualization Manager"]["Global Options"]["Fixed Frame"] = map_frame
    view = config["Visualization Manager"]["Views"]["Current"]
    view |= {
        "X": (start[0] + goal[0]) / 2,
        "Y": (start[1] + goal[1]) / 2,
        "Scale": _PIXELS / (dist(start, goal) or 10.0),
    }
    return yaml.safe_dump(config)


def _corners(scenario: Path) -> tuple[list[float], list[float]]:
    """The lower and upper corner, m, of the box that holds the start with the goal, the stops or the track."""
    spec = parse(ScenarioSpec, YamlFile(scenario))
    ends = [
        spec.start or {},
        *(stop.model_dump() for stop in spec.tour),
        *([spec.goal] if isinstance(spec.goal, dict) else []),
    ]
    points = np.array(
        [[{key.lower(): value for key, value in end.items()}.get(axis, 0.0) for axis in "xy"] for end in ends]
    )
    if spec.goal == "lap":
        with suppress(InputError):  # a map that comes by topic is not known yet
            if track := free_region(build_scenario(scenario).world, points, _MARGIN):
                points = np.reshape(track.free.bounds, (2, 2))
    return points.min(axis=0).tolist(), points.max(axis=0).tolist()
