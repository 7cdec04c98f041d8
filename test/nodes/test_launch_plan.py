"""What the launch files' arguments come to."""

from pathlib import Path

import pytest
import rclpy
import yaml
from support import PAPER, edited

from mm_lmpc_ros import MmLmpcError, learn
from mm_lmpc_ros.nodes.bringup.launch_plan import robot_plan, simulation_plan
from mm_lmpc_ros.nodes.bringup.params_file import ParamsFile


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))


def simulation(**given):
    return simulation_plan(given)


def robot(text, **given):
    Path("robot.yaml").write_text(text)
    required = {"scenario": "rover_disc", "store": "mine", "params_file": "robot.yaml"}
    return robot_plan(required | given)


def of(plan, key):
    return {process.executable: process.parameters[key] for process in plan.processes if key in process.parameters}


SECTION = """
robot_interface:
  ros__parameters: {store: theirs, iterations: 7, command_topic: wheels, map_frame: world, use_sim_time: true}
"""


def test_arguments_overrule_any_section_and_the_interfaces_section_serves_every_node():
    plan = robot(SECTION + "meta_controller: {ros__parameters: {iterations: 9}}", use_rviz="true")
    assert of(plan, "store") == {"trajectory_store": "mine", "robot_interface": "mine"}
    assert of(plan, "command_topic") == {"robot_interface": "wheels", "stop_guard": "wheels"}
    assert of(plan, "map_frame") == {"visualizer": "world", "robot_interface": "world"}
    assert of(plan, "iterations")["trajectory_store"] == 7 and of(plan, "iterations")["meta_controller"] == 9
    assert set(of(plan, "use_sim_time").values()) == {True} and plan.notes == []
    assert set(of(robot(SECTION, iterations="3"), "iterations").values()) == {"3"}
    manager = yaml.safe_load(plan.rviz_config)["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "world"
    assert {tool["Class"]: tool for tool in manager["Tools"]}["rviz_default_plugins/SetInitialPose"]["Topic"][
        "Value"
    ] == "initialpose"


@pytest.mark.parametrize(
    ("text", "given", "note"),
    [
        (SECTION, {"namespace": "r1"}, "'robot_interface' has no effect, since the node is '/r1/robot_interface'"),
        (SECTION, {"namespace": "b", "ros_namespace": "/a"}, "the node is '/a/b/robot_interface'"),
        (SECTION.replace("face", "fce"), {}, "'robot_interfce' has no effect"),
        (
            "lmpc: {ros__parameters: {drive_back: true}}",
            {},
            "drive_back has no effect under 'lmpc'; it belongs to robot_",
        ),
    ],
)
def test_a_section_or_key_that_reaches_no_node_is_pointed_out(text, given, note):
    (said,) = robot(text, **given).notes
    assert note in said


def test_a_file_for_several_robots_and_other_packages_draws_no_remark():
    text = "".join(f"/{name}/robot_interface: {{ros__parameters: {{odom_topic: {name}}}}}\n" for name in ("r1", "r2"))
    plan = robot(text + "amcl: {ros__parameters: {alpha1: 0.2}}", namespace="r2")
    assert of(plan, "odom_topic") == {"robot_interface": "r2"} and plan.notes == []


TANGLED = """
/a/b/node: {ros__parameters: {first: exact, whole: -12, real: 1e-3, truth: Off, text: "7", nested: {list: [1.5, 2.0]}}}
/**: {ros__parameters: {first: everywhere, second: everywhere, word: 2024_01, date: 2026-01-02, nothing: null}}
a:
  b:
    node: {ros__parameters: {second: nested, third: nested, names: [p, "q"]}}
/*/b/node: {ros__parameters: {third: one level}}
/*/node: {ros__parameters: {third: too few levels}}
/**/node: {ros__parameters: {fourth: any level, empty: ""}}
node: {ros__parameters: {fourth: at the root}}
/**: {ros__parameters: {fourth: said twice, fifth: yes}}
---
/**: {ros__parameters: {sixth: in a second document}}
"""


@pytest.mark.parametrize("namespace", ["/a/b", "/c", ""])
def test_a_parameter_file_is_read_as_ros_reads_it(namespace):
    Path("tangled.yaml").write_text(TANGLED)
    context = rclpy.Context()
    context.init(args=["--ros-args", "--disable-external-lib-logs", "--params-file", "tangled.yaml"])
    node = rclpy.create_node(
        "node", namespace=namespace, context=context, automatically_declare_parameters_from_overrides=True
    )
    theirs = {name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()}
    node.destroy_node()
    context.shutdown()
    del theirs["use_sim_time"], theirs["start_type_description_service"]
    ours = ParamsFile(Path("tangled.yaml")).given_to(f"{namespace}/node")
    assert ours == theirs and {key: type(value) for key, value in ours.items()} == {
        key: type(value) for key, value in theirs.items()
    }


@pytest.mark.parametrize(("plain", "typed"), [("\n  ", "\n\t"), (": ", ":\xa0")])
def test_tabs_and_pasted_spaces_in_a_parameter_file_do_not_matter(plain, typed):
    assert robot(SECTION.replace(plain, typed)) == robot(SECTION)


BOMB = "a0: &a0 {ros__parameters: {x: 1}}\n" + "".join(
    f"a{n + 1}: &a{n + 1} {{{', '.join(f'k{k}: *a{n}' for k in range(9))}}}\n" for n in range(12)
)


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("command_topic: wheels", {}, "robot.yaml, line 1: 'command_topic' must stand under a node's name"),
        ("a: {b", {}, r"robot.yaml, line \d: not valid YAML"),
        ("a: &a {b: *a}", {}, "nested deeper"),
        ("a: {ros__parameters: {b: [[1]]}}", {}, "a list may hold only"),
        (BOMB, {}, "aliases expanded"),
        ("", {"params_file": "none.yaml"}, "none.yaml: cannot be read"),
        ("", {"scenario": "rover_dsc"}, "did you mean 'rover_disc'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_argument_or_file_is_refused_before_any_node_starts(text, given, message):
    with pytest.raises(MmLmpcError, match=message):
        robot(text, **given)


def test_a_tilde_is_the_home_folder(tmp_path):
    (tmp_path / "home").mkdir()
    (tmp_path / "home" / "p.yaml").write_text("/**: {ros__parameters: {pace: 2}}")
    edited(tmp_path / "home", "paper")
    plan = simulation(store="~/x", scenario="~/scenario.yaml", params_file="~/p.yaml")
    assert set(of(plan, "store").values()) == {f"{tmp_path}/home/x"} and of(plan, "pace")["vehicle_sim"] == 2


def test_each_task_finds_a_default_store_of_its_own_and_finds_it_again(tmp_path):
    def store_of(scenario):
        store = of(simulation(scenario=str(scenario)), "store")["trajectory_store"]
        learn(scenario, store, iterations=0)
        return store

    (tmp_path / "other").mkdir()
    namesake = tmp_path / "other" / "clqr.yaml"
    edited(tmp_path / "other", "clqr", start={"p": 1}).rename(namesake)
    expected = ["runs/dubins_sim", "runs/dubins_sim_clqr", "runs/dubins_sim_clqr_2"]
    for _ in range(2):
        assert [store_of(scenario) for scenario in ("paper", "clqr", namesake)] == expected
    assert store_of(PAPER) == store_of(edited(tmp_path, "paper")) == expected[0]  # a copy is the same task
    assert "runs/dubins_sim_clqr" in simulation(scenario="clqr").notes[0] and simulation().notes == []
    assert of(simulation(scenario="clqr", store=expected[0]), "store")["trajectory_store"] == expected[0]  # as told
