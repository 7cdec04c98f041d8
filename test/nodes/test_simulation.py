"""The simulation through real processes and DDS."""

import signal
import subprocess
import time

import numpy as np
import pytest
import yaml
from live import System, next_result, stored_runs, wait_until
from nav_msgs.msg import OccupancyGrid
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.parameter_client import AsyncParameterClient
from support import CLI, PAPER, cli, edited, story
from visualization_msgs.msg import Marker

from benchmarks.common import SCENARIOS, child_processes
from mm_lmpc_ros import learn, read_rollouts
from mm_lmpc_ros.nodes.bringup.graph import Process, simulation_graph
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.base import LATCHED
from mm_lmpc_ros.world.map_file import read_map
from mm_lmpc_ros.world.map_layers import combine


def graph(system, scenario=PAPER, visualize=False, **parameters):
    return simulation_graph({"scenario": str(scenario), "store": str(system.store)} | parameters, visualize)


@pytest.mark.parametrize(
    ("name", "options"),
    [("paper", {}), ("paper", {"preset": "paper"}), ("rover_disc", {"iterations": 2}), ("boat", {"iterations": 2})],
)
def test_sim_and_learn_give_the_same_modes_costs_and_states(tmp_path, name, options):
    store = tmp_path / "a 'störe': #1"
    result = cli("sim", name, "--store", store, *(f"--{key}={value}" for key, value in options.items()))
    through_nodes, direct = read_rollouts(store), learn(name, tmp_path / "direct", **options)
    assert story(through_nodes) == story(direct)
    assert all(np.array_equal(one.states, other.states) for one, other in zip(through_nodes, direct, strict=True))
    assert (
        result.stderr.count("iteration") == direct[-1].iteration and "best cost" in result.stderr and not result.stdout
    )


@pytest.mark.parametrize("backwards", [False, True])
def test_the_order_of_starting_does_not_matter(tmp_path, backwards):
    with System(tmp_path) as system:
        *earlier, last = graph(system, iterations=3, exit_when_done=True)[:: -1 if backwards else 1]
        for process in earlier:
            system.start([process])
            system.wait_for_nodes(process.executable)
        system.start([last])  # the vehicle may be done and gone before it is discovered
        assert system.children["vehicle_sim"].wait(60) == 0
        assert [run.cost for run in system.runs()] == [16, 16, 15]


def test_stale_and_repeated_messages_do_no_harm_and_only_the_selected_mode_commands(tmp_path):
    channels = topics.STATE, topics.COMMAND, topics.SELECTION, topics.STATISTICS
    with System(tmp_path) as system:
        heard = {channel: system.listen(channel) for channel in channels}
        echoes = {
            channel: system.node.create_publisher(channel.interface, channel.name, LATCHED) for channel in channels
        }
        system.start_in_sight(graph(system, iterations=12, preset="paper", pace=60.0, exit_when_done=True))
        random, repeated, deadline = np.random.default_rng(0), 0, time.monotonic() + 90
        while system.children["vehicle_sim"].poll() is None:
            for channel, messages in heard.items():
                for index in (-1, random.integers(len(messages))) if messages else ():
                    echoes[channel].publish(messages[index])
                    repeated += 1
            time.sleep(0.03)
            assert time.monotonic() < deadline, "learning is stuck"
        system.wait_for_nodes("lmpc_mode_0", "lmpc_mode_1")
    runs = stored_runs(system.store)
    assert repeated > 200 and story(runs) == story(learn(PAPER, tmp_path / "direct", iterations=12, preset="paper")[2:])
    commanded = {(command.run_id, command.mode) for command in heard[topics.COMMAND]}
    assert commanded and commanded <= {(run.uid, run.selected_mode) for run in runs}
    assert list(heard[topics.SELECTION][-1].modes) == [0, 1]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_when_sim_is_interrupted_no_node_is_left(tmp_path, number):
    command = [*CLI, "sim", PAPER, "--store", tmp_path, "--iterations", "5000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as sim:
        try:
            assert next_result(sim).startswith("iteration")
            assert len(child_processes(sim.pid)) == 4
            sim.send_signal(number)
            errors = sim.communicate(timeout=20)[1]  # the pipe closes only when the last node has gone
        finally:
            sim.kill()
    assert sim.returncode == (130 if number == signal.SIGINT else -number) and "Traceback" not in errors


def test_a_frozen_controller_ends_the_run_with_an_error(tmp_path):
    with System(tmp_path) as system:
        states = system.listen(topics.STATE)
        system.start_in_sight(graph(system, pace=5.0, answer_timeout=1.0))
        wait_until(lambda: any(1 <= state.step <= 5 for state in states[-1:]), "a run")
        system.children["lmpc"].send_signal(signal.SIGSTOP)
        assert system.children["vehicle_sim"].wait(20) == 1
        assert "the controller has not answered for 1 s" in system.log("vehicle_sim")


def test_a_mode_can_be_pinned_and_after_learning_the_best_is_repeated(tmp_path):
    with System(tmp_path) as system:
        *others, vehicle = graph(system, iterations=4, repeat_best=True)
        selections = system.listen(topics.SELECTION)
        system.start(others)
        wait_until(lambda: selections, "a selection")
        assert system.call(topics.PIN_MODE, mode=9).message == "there is no mode 9; the modes are 0, 1"
        assert system.call(topics.PIN_MODE, mode=0, runs=2).success
        system.start([vehicle])
        assert [run.mode for run in system.runs(7)[:7]] == [0, 0, 1, 1, 1, 1, 1]


def test_a_late_viewer_sees_everything_and_a_mode_that_is_gone_is_deleted(tmp_path):
    with System(tmp_path) as system:
        system.start_in_sight(graph(system, visualize=True, iterations=2, pace=20.0))
        system.runs(2)
        world, modes, vehicle = map(system.listen, (topics.WORLD_MARKERS, topics.MODE_MARKERS, topics.VEHICLE_MARKERS))
        wait_until(
            lambda: world and vehicle and any("runs 2" in marker.text for item in modes for marker in item.markers),
            "markers",
        )
        seen = [len(messages) for messages in (world, modes, vehicle)]
        wait_until(  # or a namespace that is ticked again in RViz would stay blank
            lambda: all(len(now) > before + 1 for now, before in zip((world, modes, vehicle), seen, strict=True)),
            "repeats",
        )
        assert "give iterations:=12; to see the results, run: mm-lmpc report" in system.log("trajectory_store")
    markers = [marker for messages in (world, modes, vehicle) for marker in messages[-1].markers[1:]]
    assert {marker.ns for marker in markers} == {"obstacles", "start", "goal", "mode_0", "mode_1", "vehicle", "plan"}
    assert all(marker.header.frame_id == "map" and marker.color.a > 0 for marker in markers)
    assert max(point.x for marker in markers if marker.ns == "obstacles" for point in marker.points) == pytest.approx(
        43
    )

    with System(tmp_path) as system:
        obstacles = [
            {"type": "ellipse", "center": [27, 6], "semi_axes": [16, 11]},
            {"type": "circle", "center": [27, 20], "radius": 1},
        ]
        system.start(graph(system, edited(tmp_path, "paper", obstacles=obstacles), visualize=True, iterations=2))
        modes = system.listen(topics.MODE_MARKERS)
        wait_until(lambda: modes and len(modes[-1].markers) > 1, "markers")
    assert modes[-1].markers[0].action == Marker.DELETEALL and {marker.ns for marker in modes[-1].markers[1:]} == {
        "mode_1"
    }


def test_a_map_from_a_latched_topic_is_the_same_as_from_its_file(tmp_path):
    grid = combine([read_map(SCENARIOS.parent / "maps" / "room.yaml")])
    message = OccupancyGrid(data=np.where(grid.blocked, -1, 0).ravel().tolist())
    message.info.height, message.info.width = grid.blocked.shape
    message.info.resolution, message.info.origin.position.x, message.info.origin.position.y = 0.05, -0.25, -0.25
    learning = {"iterations": 1, "routes": 1}
    with System(tmp_path) as system:
        system.node.create_publisher(OccupancyGrid, "map", LATCHED).publish(message)
        system.start(graph(system, edited(tmp_path, "turtlebot3_room", map={"topic": "map"}, learning=learning)))
        assert story(system.runs(1)) == story(learn("turtlebot3_room", tmp_path / "direct", **learning)[1:])


@pytest.mark.parametrize(("vehicle", "needed"), [("vehicle_sim", False), ("robot_interface", True)])
def test_a_vehicle_refuses_a_store_that_is_meant_for_the_other_kind(tmp_path, vehicle, needed):
    with System(tmp_path) as system:
        system.start(graph(system, "rover_disc", real_robot=not needed)[:2])
        system.start([Process(vehicle, {"scenario": "rover_disc", "store": str(system.store)})])
        assert system.children[vehicle].wait(60) == 2
        assert f"real_robot: {str(needed).lower()}" in system.log(vehicle) and ".py" not in system.log(vehicle)


def test_a_node_with_another_scenario_is_named_and_not_obeyed(tmp_path):
    with System(tmp_path) as system:
        system.start(graph(system)[:3] + graph(system, edited(tmp_path, "paper", obstacles=None))[3:])
        wait_until(lambda: "different scenario" in system.log("vehicle_sim"), "the complaint")
        assert system.runs() == []


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"store": "s"}, "parameter scenario: is required"),
        ({"scenario": "paper", "store": "s", "pace": -1}, "parameter pace: must be greater than or equal to 0"),
        ({"scenario": "paper", "store": "s", "exit_when_don": True}, "did you mean 'exit_when_done'"),
    ],
)
def test_a_bad_parameter_ends_the_node_with_2_and_its_name(tmp_path, parameters, message):
    with System(tmp_path) as system:
        system.start([Process("vehicle_sim", parameters)])
        assert system.children["vehicle_sim"].wait(30) == 2
        assert message in system.log("vehicle_sim") and "Traceback" not in system.log("vehicle_sim")


def test_dumped_parameters_load_back_at_start_and_into_a_running_node(tmp_path):
    with System(tmp_path) as system:
        system.start([Process("robot_interface", {"scenario": "rover_disc", "store": str(system.store)})])
        name = f"/{system.namespace}/robot_interface"
        client = AsyncParameterClient(system.node, name)

        def answer(request):
            assert client.wait_for_services(60)
            future = request()
            return wait_until(future.result, "the parameters")

        def dump():
            """As `ros2 param dump` does."""
            names = sorted(answer(client.list_parameters).result.names)
            values = map(parameter_value_to_python, answer(lambda: client.get_parameters(names)).values)
            return yaml.dump({name: {"ros__parameters": dict(zip(names, values, strict=True))}})

        (file := tmp_path / "dump.yaml").write_text(dump())
        assert "iterations: null" in file.read_text()
        results = answer(lambda: client.load_parameter_file(str(file))).results
        assert [result.reason for result in results if not result.successful] == [
            "Trying to set a read-only parameter: start_type_description_service."  # rclpy's own
        ]
        (refused,) = answer(lambda: client.set_parameters([Parameter("drive_back", value=True)])).results
        assert not refused.successful and "read at start" in refused.reason

    with System(tmp_path / "again") as again:
        again.namespace = system.namespace
        again.start([Process("robot_interface", {})], suffix=["--params-file", str(file)])
        wait_until(lambda: "idle until start" in again.log("robot_interface"), "the node")
        assert "unknown" not in again.log("robot_interface")


@pytest.mark.parametrize("command", ["learn", "sim"])
def test_a_finished_store_says_how_to_go_on(tmp_path, command):
    learn(PAPER, tmp_path / "my store", iterations=2)
    said = cli(command, PAPER, "--store", tmp_path / "my store", "--iterations", 2).stderr
    assert "give --iterations 12" in said and f"mm-lmpc report '{tmp_path}/my store'" in said
