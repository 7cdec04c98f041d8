"""The shipped RViz 2 config, with its camera on the task and in its frame."""

from math import dist
from pathlib import Path

import yaml

from mm_lmpc_ros.files.spec import parse
from mm_lmpc_ros.files.yaml_file import YamlFile
from mm_lmpc_ros.task.schema import ScenarioSpec
from mm_lmpc_ros.task.shipped import config_folder

_PIXELS = 600  # from start to goal


def fitted_config(scenario: Path, map_frame: str) -> str:
    """Raises InputError."""
    spec = parse(ScenarioSpec, YamlFile(scenario))
    start, goal = (
        [{key.lower(): value for key, value in end.items()}.get(axis, 0.0) for axis in "xy"]
        for end in (spec.start, spec.goal)
    )
    config = yaml.safe_load((config_folder() / "mm_lmpc.rviz").read_text())
    config["Visualization Manager"]["Global Options"]["Fixed Frame"] = map_frame
    view = config["Visualization Manager"]["Views"]["Current"]
    view |= {
        "X": (start[0] + goal[0]) / 2,
        "Y": (start[1] + goal[1]) / 2,
        "Scale": _PIXELS / (dist(start, goal) or 10.0),
    }
    return yaml.safe_dump(config)
