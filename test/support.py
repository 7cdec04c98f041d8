"""Scenarios, and checks that are written apart from the code that they judge."""

import json
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
import shapely
import yaml

from benchmarks.common import OUTSIDE, SCENARIOS
from benchmarks.layouts import write_scenario
from mm_lmpc_ros.dynamics.explanation import UNEXPLAINED
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.controller import Decision

PAPER = SCENARIOS / "paper.yaml"
CLI = [sys.executable, "-c", "import sys; from mm_lmpc_ros.cli.main import main; sys.exit(main())"]


def shipped(name, **changes):
    """The content of a shipped scenario, to be written anywhere. A change to None removes a key."""
    content = yaml.safe_load((SCENARIOS / f"{name}.yaml").read_text())
    if isinstance(content["seeds"], list):
        content["seeds"] = [str(SCENARIOS / seed) for seed in content["seeds"]]
    if "map" in content:
        content["map"] = str(SCENARIOS / content["map"])
    return {key: value for key, value in (content | changes).items() if value is not None}


def edited(folder, name, **changes):
    return write_scenario(folder, shipped(name, **changes))


def outside(name):
    if not (OUTSIDE / name).exists():
        pytest.skip(f"{name} is outside data, which the project does not ship")
    return OUTSIDE / name


def circle(x, y, radius):
    return {"type": "circle", "center": [x, y], "radius": radius}


def box(left, bottom, right, top):
    return {"type": "polygon", "points": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def without_a_stop(commands):
    """The answer of a controller that has no safety filter."""
    return Decision(Trajectory(np.zeros((len(commands) + 1, 0)), np.array(commands)), UNEXPLAINED)


def send(run, command):
    """One step of a simulated run, under a command that no controller has made."""
    plan = Trajectory(np.array([run.episode.observation.state] * 2), np.array([command]))
    run.apply(Decision(plan, UNEXPLAINED, 0.0))


def cli(*arguments, expect=0, prefix=(), **options):
    result = subprocess.run(
        [*prefix, *CLI, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert result.returncode == expect, result.stderr
    assert "Traceback" not in result.stderr
    return result


def exported(store):
    return json.loads(cli("export", store).stdout)["rollouts"]


def story(rollouts):
    return [(rollout.iteration, rollout.selected_mode, rollout.mode, rollout.cost) for rollout in rollouts]


def never_rises(costs):
    return all(later <= earlier + 1e-9 for earlier, later in pairwise(costs))


def side(rollout, x):
    """The y at which a rollout passes `x`."""
    return np.interp(x, rollout.states[:, 0], rollout.states[:, 1])


def assert_dubins_run(content, rollout):
    """It obeys the paper's equations and limits, clears every ellipse between the knots too, and ends in the goal."""
    (x, y, v), (heading, a) = rollout.states.T, rollout.inputs.T
    assert rollout.success and rollout.cost == len(a)
    assert np.abs(np.diff([x, y, v]) - [v[:-1] * np.cos(heading), v[:-1] * np.sin(heading), a]).max() < 1e-12
    assert np.abs(a).max() <= 1 and not rollout.states[0].any()
    assert np.hypot(x[-1] - content["goal"]["x"], y[-1]) <= 1e-4 and abs(v[-1]) <= 1e-4
    for obstacle in content["obstacles"]:
        scaled = (rollout.states[:, :2] - obstacle["center"]) / obstacle.get("semi_axes", obstacle.get("radius"))
        assert shapely.remove_repeated_points(shapely.LineString(scaled)).distance(shapely.Point(0, 0)) >= 1


def assert_robot_run(content, rollout):
    """The true motion keeps to the scenario's limits, touches nothing, and ends in the goal."""
    model, goal, tolerance = content["model"], content["goal"], content["goal_tolerance"]
    x, y, yaw, v, turn = (rollout.states if rollout.true_states is None else rollout.true_states).T
    dt = model["dt"]
    assert rollout.success, rollout.failure
    assert rollout.cost == pytest.approx(dt * len(rollout.inputs))
    assert np.hypot(x[-1] - goal["x"], y[-1] - goal["y"]) <= tolerance["position"] and abs(v[-1]) <= tolerance["speed"]
    values = {
        "max_speed": [*v, *np.hypot(np.diff(x), np.diff(y)) / dt],
        "max_acceleration": np.diff(v) / dt,
        "max_yaw_rate": np.diff(yaw) / dt,
        "max_steering_angle": turn,
        "max_steering_rate": np.diff(turn) / dt,
        "max_lateral_acceleration": v**2 * np.tan(turn) / model.get("wheelbase", 1),
    }
    for name in set(values) & set(model):
        assert np.abs(values[name]).max() <= model[name] + 1e-9, name
    path = shapely.remove_repeated_points(shapely.LineString(np.column_stack([x, y])))
    for obstacle in content.get("obstacles", []):
        core = shapely.Polygon(obstacle["points"]) if "points" in obstacle else shapely.Point(obstacle["center"])
        assert path.distance(core) > model["radius"] + obstacle.get("radius", 0)
