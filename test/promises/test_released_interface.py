"""A program written against a release keeps working. These tests look from outside, as such a program does."""

import re
import runpy
import shutil
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from live import SHORT_TASK, System, wait_until
from rclpy.action import get_action_names_and_types
from rclpy.parameter import parameter_value_to_python
from rclpy.parameter_client import AsyncParameterClient
from rclpy.qos import DurabilityPolicy
from support import cli

import mm_lmpc_ros
from benchmarks.common import ROOT
from benchmarks.layouts import write_scenario
from mm_lmpc_ros.nodes.bringup.launch_plan import ROBOT_ARGUMENTS, SIMULATION_ARGUMENTS
from mm_lmpc_ros.nodes.bringup.plan import Process
from mm_lmpc_ros.nodes.ros.node_settings import NEVER_REFUSED_FOR
from mm_lmpc_ros.nodes.ros.parameters import PARAMETERS
from mm_lmpc_ros.task.loading import load_scenario

HERE = Path(__file__).parent
RELEASES = list(yaml.safe_load_all((HERE / "surface.yaml").read_text()))
SCENARIOS = list(yaml.safe_load_all((HERE / "scenario_keys.yaml").read_text()))


def merged(earlier, added):
    return earlier | {key: merged(earlier[key], value) if key in earlier else value for key, value in added.items()}


RELEASED = reduce(merged, RELEASES)


def test_the_python_names_take_their_arguments_and_a_rollout_has_its_attributes(tmp_path):
    assert {"Cost", "MmLmpcError", "Model", "Rollout", "learn", "read_rollouts"} <= set(mm_lmpc_ros.__all__)
    learned = mm_lmpc_ros.learn(scenario="paper", store=str(tmp_path), iterations=1, policy="gain")
    run = mm_lmpc_ros.read_rollouts(store=tmp_path)[-1]
    assert isinstance(run, mm_lmpc_ros.Rollout) and [rollout.kind for rollout in learned] == ["seed", "seed", "run"]
    assert (run.iteration, run.selected_mode, run.mode, run.cost, run.source) == (1, 1, 1, 16, "simulation")
    assert run.success and run.usable and not run.failure and run.true_states is None and set(run.scores) == {0, 1}
    assert (run.states.shape, run.inputs.shape, len(run.step_seconds)) == ((17, 3), (16, 2), 16)
    with pytest.raises(mm_lmpc_ros.MmLmpcError):
        mm_lmpc_ros.read_rollouts(tmp_path / "nowhere")
    assert run.leg is None and isinstance(mm_lmpc_ros.__version__, str)


def test_a_plant_with_the_released_methods_is_driven_as_an_object_and_from_a_file(tmp_path):
    shutil.copy(HERE / "cart.py", tmp_path)
    cart = runpy.run_path(str(HERE / "cart.py"))["Cart"](gain=0.8)
    as_object = mm_lmpc_ros.learn(write_scenario(tmp_path, SHORT_TASK), tmp_path / "a", plant=cart, iterations=1)[-1]
    plant = {"file": "cart.py", "class": "Cart", "parameters": {"gain": 0.8}}
    scenario = write_scenario(tmp_path, SHORT_TASK | {"simulation": {"plant": plant}})
    from_file = mm_lmpc_ros.learn(scenario, tmp_path / "b", iterations=1)[-1]
    assert as_object.success and as_object.true_states.tolist() == from_file.true_states.tolist()


def test_a_seed_from_a_bag_keeps_its_keys_for_frames(tmp_path):
    seeds = [{"file": "drive.mcap", "frame": "map", "base_frame": "base_link"}]
    assert (
        load_scenario(write_scenario(tmp_path, SHORT_TASK | {"seeds": seeds})).spec.seeds[0].base_frame == "base_link"
    )


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags_and_their_choices(command):
    usage = cli(command, "--help").stdout
    offered = {flag: choices.split(",") for flag, choices in re.findall(r"(?m)^  (--[a-z-]+)(?: \{(.*?)\})?", usage)}
    assert usage.startswith(f"usage: mm-lmpc {command}")
    for flag, choices in RELEASED["commands"][command].items():
        assert set(choices) <= set(offered[flag])


@pytest.mark.parametrize("content", SCENARIOS, ids=lambda item: item["model"]["type"])
def test_a_scenario_with_released_keys_is_learned(tmp_path, content):
    for name in ("simulated/map.yaml", "simulated/map.pgm", "simulated/shown.csv", "custom_model/boat.py"):
        shutil.copy(HERE / "stores" / name, tmp_path)
    run = mm_lmpc_ros.learn(write_scenario(tmp_path, content), tmp_path / "store")[-1]
    assert run.iteration == 1 and run.success


def test_the_shipped_files_and_executables_keep_their_names():
    scenarios = ("paper", "three_ellipses", "clqr", "boat", "rover_disc", "racecar_chicane", "turtlebot3_room")
    scenarios += ("busy_corridor", "cart_docking", "racecar_laps", "rover_tour", "short_cut", "skid_wet_floor")
    files = ["launch/dubins_sim.launch.py", "launch/robot.launch.py", "config/mm_lmpc.rviz", "config/f1tenth.yaml"]
    files += ["config/turtlebot3_burger.yaml", *(f"config/scenarios/{name}.yaml" for name in scenarios)]
    assert [name for name in files if not (ROOT / name).is_file()] == []
    installed = re.search(r"foreach\(node (.*)\)", (ROOT / "CMakeLists.txt").read_text())[1].split()
    assert set(RELEASED["parameters"]) <= set(installed)


def test_the_launch_files_keep_their_arguments():
    for name, arguments in (("dubins_sim", SIMULATION_ARGUMENTS), ("robot", ROBOT_ARGUMENTS)):
        assert RELEASED["launch_arguments"][name].items() <= {item.name: item.default for item in arguments}.items()


def test_a_new_parameter_does_not_make_a_node_refuse_names_that_are_like_it():
    released = {key for parameters in RELEASES[0]["parameters"].values() for key in parameters}
    assert {key for spec in PARAMETERS.values() for key in spec.model_fields} - NEVER_REFUSED_FOR <= released


def interface(name):
    kind, _, name = name.partition("/")
    module = import_module(f"mm_lmpc_ros.{kind}")
    return reduce(getattr, name.split("_") if kind == "action" else [name], module)


def test_messages_and_services_keep_their_fields():
    for name, fields in RELEASED["interfaces"].items():
        assert fields.items() <= interface(name).get_fields_and_field_types().items(), name
    for name, constants in RELEASED["constants"].items():
        assert {key: getattr(interface(name), key) for key in constants} == constants
    assert import_module("mm_lmpc_ros.srv").PinMode.Request.FREE == -1


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    """Every node, with only its required parameters. The simulated vehicle has a namespace to itself."""
    folder = tmp_path_factory.mktemp("nodes")
    required = {"scenario": write_scenario(folder, SHORT_TASK), "store": folder / "store", "output": folder / "a.csv"}
    with System(folder) as system:
        system.names = {}
        for name, parameters in RELEASED["parameters"].items():
            namespace = f"/{system.namespace}" + "/alone" * (name == "vehicle_sim")
            arguments = ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:={namespace}"]
            for key in required.keys() & parameters.keys():
                arguments += ["-p", f"{key}:={required[key]}"]
            arguments += ["-p", "real_robot:=true"] * (name == "trajectory_store")
            system.spawn(name, [sys.executable, "-m", "mm_lmpc_ros.nodes", name, *arguments])
            system.names[name] = f"{namespace}/{name}"
        yield system


def test_a_vehicle_on_request_keeps_its_action(tmp_path):
    with System(tmp_path) as system:
        system.start([Process("vehicle_sim", {"scenario": "rover_tour", "store": str(tmp_path), "on_request": True})])
        for name, kind in RELEASED["actions"].items():
            entry = f"/{system.namespace}/{name}", [kind]
            wait_until(lambda entry=entry: entry in get_action_names_and_types(system.node), name)


def test_the_nodes_keep_their_topics_services_and_parameters(nodes):
    for name, released in RELEASED["topics"].items():
        topic = nodes.node.resolve_topic_name(name)
        publishers = wait_until(lambda topic=topic: nodes.node.get_publishers_info_by_topic(topic), topic)
        assert {info.topic_type for info in publishers} == {released["type"]}
        if released["latched"]:
            assert {info.qos_profile.durability for info in publishers} == {DurabilityPolicy.TRANSIENT_LOCAL}

    for name, kind in RELEASED["services"].items():
        entry = f"/{nodes.namespace}/{name}", [kind]
        wait_until(lambda entry=entry: entry in nodes.node.get_service_names_and_types(), name)

    for name, defaults in RELEASED["parameters"].items():
        client = AsyncParameterClient(nodes.node, nodes.names[name])
        assert client.wait_for_services(60), name
        answer = client.get_parameters(list(defaults))
        wait_until(answer.done, f"the parameters of {name}")
        values = dict(zip(defaults, map(parameter_value_to_python, answer.result().values), strict=True))
        given = {key for key, default in defaults.items() if default == "required" or key == "real_robot"}
        assert all(values[key] for key in given)
        assert values | dict.fromkeys(given) == defaults | dict.fromkeys(given)
