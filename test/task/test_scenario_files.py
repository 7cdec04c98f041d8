"""Scenario files as people save them, and as they get them wrong."""

import pytest
from support import box, circle, cli, edited

from benchmarks.common import SCENARIOS
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.task.description import describe
from mm_lmpc_ros.task.loading import load_scenario

CLEAN = """\
# Café
model:
  type: dubins
  dt: 0.5
  max_acceleration: 1.0
start: {x: 0, y: 0}
goal: {x: 10, y: -2, v: 0}
goal_tolerance: {position: 1.0e-4}
obstacles:
  - {type: circle, center: [5, 0], radius: 1}
"""


def load(tmp_path, data):
    path = tmp_path / "my scénario.yaml"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return load_scenario(path)


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("1.0e-4", "1e-4"),
        CLEAN.replace("0.5", "0,5"),
        CLEAN.replace("0.5", '"0.5"'),
        CLEAN.replace("x: 10", "x: 010"),
        CLEAN.replace("-2", "\u22122"),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace(": ", ":\t"),
        CLEAN.upper(),
        "---\n" + CLEAN,
        CLEAN.replace("start: {", "start: &rest {").replace("goal: {", "goal: {<<: *rest, "),
    ],
    ids=lambda data: str(len(data)),
)
def test_every_way_of_saving_gives_the_same_task(tmp_path, data):
    scenario = load(tmp_path, data)
    assert (scenario.system.dt, list(scenario.goal.state)) == (0.5, [10, -2, 0])
    assert describe(scenario).task_id == describe(load(tmp_path, CLEAN)).task_id


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "max_acceleration",
            "max_aceleration",
            "line 5: model.max_aceleration: unknown key; did you mean 'max_acceleration'",
        ),
        ("obstacles", "obstacels", "line 9: obstacels: unknown key; did you mean 'obstacles'"),
        ("radius", "raduis", r"line 10: obstacles\[0\].raduis: unknown key; did you mean 'radius'"),
        ("dubins", "dubbins", "line 3: model.type: unknown value 'dubbins'; did you mean 'dubins'"),
        ("v: 0", "speed: 0", "line 7: goal.speed: not a state of the model; expected one of: x, y, v"),
        ("  dt: 0.5\n", "  dt: 0.5\n  DT: 1\n", "line 5: duplicate key 'DT', first given on line 4"),
        ("  dt: 0.5\n", "", "line 2: model.dt: is required"),
        ("0.5", ".nan", "line 4: model.dt: must be a finite number"),
        ("0.5", "fast", "line 4: model.dt: must be a valid number"),
        ("0.5", "1,500", "line 4: model.dt: '1,500' may hold a decimal comma or a thousands separator"),
        ("x: 10", "x: 10,5", "line 7: ',5' looks like a decimal comma"),
        ("ion: 1.0\n", "ion: -1\n", r"line 5: model.max_acceleration: must be greater than 0 \(got -1\)"),
        ("[5, 0]", "[5, 0, 1]", r"line 10: obstacles\[0\].center: .*at most 2 items"),
        ("[5, 0]", "[0.5, 0]", r"line 6: start: the start \(0, 0\) is in collision"),
        ("[5, 0]", "[10, -2]", r"line 7: goal: the goal \(10, -2\) is in collision"),
        ("x: 10, y: -2", "x: 0, y: 0", "line 7: goal: the start is already within"),
        ("{x: 0, y: 0}", "{x: 0, y: 0", "line 7: not valid YAML"),
        ("0.5", "!!python/object/apply:os.getcwd []", "line 4: model.dt: the YAML tag .* is not supported"),
        ("# Café", "learning: {horizon: 101}", "line 1: learning.horizon: must be less than or equal to 100"),
        ("# Café", "learning: {horizon: 8, max_horizon: 7}", "line 1: learning: max_horizon 7 is below"),
        ("# Café", "learning: {policy: poled}", "line 1: learning.policy: .*did you mean 'pooled'"),
        ("# Café", "seeds: [{file: a.csv, topik: b}]", r"line 1: seeds\[0\].topik: .*did you mean 'topic'"),
        ("# Café", "map: {topik: b}", "line 1: map.topik: .*did you mean 'topic'"),
        ("# Café", "map: {topic: /map}", "line 1: map.topic: only the ROS nodes"),
        ("# Café", "simulation: {actuator_lag: 0.1}", "line 1: simulation.actuator_lag: applies to the unicycle"),
        ("# Café", "cost: {type: quadratic, Q: [1], R: [1, 1]}", "line 1: cost: Q must be 3 weights"),
        ("# Café", "a: " + "[" * 30 + "]" * 30, "line 1: nested deeper than the limit of 20"),
        ("# Café", "a: &a [*a]", "line 1: nested deeper"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"my scénario.yaml, {message}"):
        load(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize("data", [b"", b"just words", b"- 1\n- 2", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", b"a: \x01"])
def test_a_file_that_is_no_scenario_is_refused(tmp_path, data):
    with pytest.raises(InputError, match=r"my scénario\.yaml"):
        load(tmp_path, data)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("paper", {"obstacles": [{"type": "polygon", "points": [[1, 1], [2, 2], [2, 1], [1, 2]]}]}, "crosses itself"),
        ("paper", {"obstacles": [circle(9, 9 + index, 1) for index in range(2001)]}, "at most 2000 items"),
        ("clqr", {"obstacles": [box(1, 1, 2, 2)]}, "no position states"),
        ("clqr", {"start": {"p": 5}}, "start.p: 5 is outside the model's limits, -4 to 4"),
        ("rover_disc", {"start": {"x": 3, "y": -0.6}}, "closer to an obstacle than the robot's radius"),
        ("rover_disc", {"learning": {"preset": "paper"}}, "needs a plant without noise"),
    ],
)
def test_a_task_that_cannot_be_is_refused(tmp_path, name, changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(edited(tmp_path, name, **changes))


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOMB, "aliases expanded"),
        ("a: " + "[" * 400_000, "nest"),
        ("#" * 1_000_001, "limit of 1,000,000 bytes"),
        (CLEAN + "map: map.yaml", "limit of 40,000,000 pixels"),
    ],
    ids=["aliases", "nesting", "bytes", "pixels"],
)
def test_a_runaway_file_is_refused_under_a_memory_cap(tmp_path, text, message):
    (tmp_path / "task.yaml").write_text(text)
    (tmp_path / "room.png").write_bytes(b"P5 9000 9000 255\n")
    (tmp_path / "map.yaml").write_text((SCENARIOS.parent / "maps" / "room.yaml").read_text())
    result = cli(
        "learn", tmp_path / "task.yaml", "--store", tmp_path / "store", expect=2, prefix=["prlimit", "--data=500000000"]
    )
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("class Boat", "class Boot", "no class 'Boat' derived from mm_lmpc_ros.Model; did you mean 'Boot'"),
        ("x[2:]", "y[2:]", r"boat.py, line 19: NameError"),
        ("velocity = x", "velocity = = x", r"boat.py, line 19: SyntaxError"),
        ("x + self.dt * ca.vertcat(velocity, u - resistance)", "velocity", "returns 2 values for 4 states"),
        ("1 + 0.5 * ca.sumsqr(u)", "u", "returns 2 values instead of one"),
    ],
)
def test_a_fault_in_a_users_model_is_named(tmp_path, old, new, message):
    (tmp_path / "boat.py").write_text((SCENARIOS / "boat.py").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_scenario(edited(tmp_path, "boat"))


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({"simulation": {"command_delay": 0.03}}, False),
        ({"simulation": {"actuator_lag": 0.07}}, False),
        ({"learning": {"terminal_set": "sampled"}}, False),
        ({"simulation": {"position_noise": 0.013, "actuator_gain": 0.9, "random_seed": 4}}, True),
        ({"learning": {"iterations": 3, "policy": "lcb"}}, True),
    ],
)
def test_nodes_work_together_only_if_they_agree_on_delay_lag_and_terminal_set(tmp_path, changes, same):
    one, other = (
        describe(load_scenario(edited(tmp_path, "rover_disc", **{"simulation": None} | given)))
        for given in ({}, changes)
    )
    assert (one.task_id == other.task_id) == same
