"""The tutorial's own commands. Those of `ros2`, which no registry has, are checked for what they would start."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from benchmarks.common import ROOT
from mm_lmpc_ros import read_rollouts
from mm_lmpc_ros.nodes.bringup.launch_plan import ROBOT_ARGUMENTS, robot_plan
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.parameters import PARAMETERS
from mm_lmpc_ros.robot.driver import Driver
from mm_lmpc_ros.task.loading import load_scenario
from mm_lmpc_ros.world.map_layers import MapLayer

PAGE = (ROOT / "docs" / "tutorial.md").read_text()
_INSTALL, *BLOCKS = re.findall("```sh\n(.*?)```", PAGE, re.DOTALL)
LINES = "".join(BLOCKS).splitlines()
ROS_COMMANDS = [shlex.split(line) for line in LINES if line.startswith("ros2 ")]


def test_a_newcomer_gets_what_the_tutorial_promises(tmp_path, monkeypatch):
    (tmp_path / "config").symlink_to(ROOT / "config")
    script = "\n".join(line for line in LINES if not line.startswith("ros2 "))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    result = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 0 and "warning" not in result.stderr, result.stderr
    monkeypatch.chdir(tmp_path / "runs" / "tutorial")
    assert Path("task-routes.png").exists() and "less time" in Path("rehearsal/report.html").read_text()
    runs, legs = ([one for one in read_rollouts(store) if one.iteration] for store in ("rehearsal", "tour_rehearsal"))
    assert all(run.success for run in (*runs, *legs)) and [run.leg for run in legs] == [0, 1, 2] * 3
    assert runs[3].cost / runs[0].cost == pytest.approx(0.5, abs=0.06)
    assert float(re.search(r"answers (\S+) s late", result.stderr)[1]) == pytest.approx(0.15, abs=0.03)

    launches = [words for words in ROS_COMMANDS if words[1] == "launch"]
    assert len(launches) == 3
    for _, _, package, file, *words in launches:
        arguments = dict(word.split(":=") for word in words)
        assert (package, file) == ("mm_lmpc_ros", "robot.launch.py")
        assert set(arguments) <= {argument.name for argument in ROBOT_ARGUMENTS}
        plan = robot_plan(arguments)
        (given,) = [one.parameters for one in plan.processes if one.executable == "robot_interface"]
        settings = PARAMETERS["robot_interface"].model_validate({k: v for k, v in given.items() if k != "use_sim_time"})
        driver = Driver(load_scenario(Path(given["scenario"])), settings, simulated_time=False)
        assert not plan.notes and settings.pose_source == "tf" and driver.status.startswith("idle")
    goal = yaml.safe_load(ROS_COMMANDS[-1][-1])
    assert goal["stop"] in [stop["name"] for stop in yaml.safe_load(Path("tour.yaml").read_text())["tour"]]


def test_the_step_in_gazebo_activates_the_installs_environment_and_launches_the_shipped_files():
    activation, _, launch, _ = re.findall("```bash\n(.*?)```", PAGE, re.DOTALL)
    assert activation.splitlines()[0] in (ROOT / "docs" / "install.md").read_text()
    words = shlex.split(launch.splitlines()[1].replace("$config", shlex.quote(str(ROOT / "config"))))
    plan = robot_plan(dict(word.split(":=") for word in words[4:]))
    (given,) = [dict(one.parameters) for one in plan.processes if one.executable == "robot_interface"]
    assert given.pop("use_sim_time") and not plan.notes
    empty = MapLayer("/map", np.zeros((8, 8)), 1.0, (-4.0, -4.0, 0.0))
    scenario = load_scenario(Path(given["scenario"]), maps={"/map": empty}.__getitem__)
    assert Driver(scenario, PARAMETERS["robot_interface"].model_validate(given), simulated_time=True).laser


def test_the_tutorials_topics_services_and_action_are_the_nodes():
    known = {(f"/{one.name}", one.type) for one in vars(topics).values() if isinstance(one, topics.Channel)}
    used = [[word for word in words if "/" in word] for words in ROS_COMMANDS if words[1] != "launch"]
    assert len(used) == 5 and set(map(tuple, used)) <= known
