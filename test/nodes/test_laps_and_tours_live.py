"""Laps, a shuttle and trips on request over real topics, on plants with their own physics."""

from math import dist

import pytest
from action_msgs.msg import GoalStatus
from live import PhysicalRobot, System, wait_until
from rclpy.action import ActionClient
from rig import LAPS, TOUR
from support import cli, exported

from benchmarks.layouts import write_scenario
from mm_lmpc_ros.nodes.bringup.graph import simulation_graph
from mm_lmpc_ros.nodes.ros import topics

pytest.importorskip("mujoco")
pytest.importorskip("vehiclemodels")
SHUTTLE = TOUR | {"tour": [{"name": "shelf", "x": 2.3, "y": 0.1}]}


class Trip:
    def __init__(self, system, stop):
        if not hasattr(system, "go_to"):
            system.go_to = ActionClient(system.node, topics.GO_TO.interface, topics.GO_TO.name)
        assert system.go_to.wait_for_server(60)
        self.system, self.feedback, goal = system, [], topics.GO_TO.interface.Goal(stop=stop)
        sent = system.send(system.go_to.send_goal_async, goal, lambda message: self.feedback.append(message.feedback))
        wait_until(sent.done, "the goal to be taken")
        self.handle = sent.result()

    def cancel(self):
        return self.system.send(self.handle.cancel_goal_async)

    def ask_for_result(self):
        return self.system.send(self.handle.get_result_async)

    def end(self):
        result = self.ask_for_result()
        wait_until(result.done, lambda: f"the result: {self.feedback[-1:]}")
        return result.result().status, result.result().result


@pytest.mark.real_time
def test_laps_go_on_after_the_store_and_then_the_controller_are_killed(tmp_path):
    with PhysicalRobot(tmp_path, LAPS, iterations=6) as robot:
        robot.start_nodes()
        robot.call(topics.START)
        robot.says("iteration 3")
        robot.kill_and_restart("trajectory_store")
        robot.says("driving to the line")
        robot.says("running")
        killed_in = robot.status
        robot.call(topics.PAUSE)
        robot.kill_and_restart("lmpc", "robot_interface", "meta_controller")
        robot.says("idle")
        robot.call(topics.START)
        runs = robot.runs(6)
        robot.says("learning is over")
        robot.stands()
    laps = [run for run in runs if run.success]
    assert len(runs) == 6 and len(laps) >= 5, ([run.failure for run in runs], killed_in)
    assert (runs[1].states[0] == runs[0].states[-1]).all() and min(run.states[:, 3].min() for run in laps[1:]) > 0.3
    assert laps[-1].cost < 0.6 * laps[0].cost and robot.least_gap() > 0


@pytest.mark.real_time
def test_a_shuttle_finds_its_way_back_after_a_kill_on_the_way(tmp_path):
    with PhysicalRobot(tmp_path, SHUTTLE, iterations=4, find_own_way=True) as robot:
        robot.start_nodes()
        robot.call(topics.START)
        robot.says("iteration 3")
        wait_until(lambda: robot.states[-1]["x"] > 0.45, "half way")
        robot.kill_and_restart("robot_interface", "lmpc", "trajectory_store")
        robot.says("idle")
        robot.call(topics.START)
        robot.says("its own way")
        runs = robot.runs(4)
        robot.says("learning is over")
    assert [(run.leg, run.failure) for run in runs] == [(0, ""), (1, ""), (0, ""), (1, "")]
    assert runs[2].states[:, 3].max() > 1.4 * runs[0].states[:, 3].max() and robot.least_gap() > 0
    assert dist((robot.states[-1]["x"], robot.states[-1]["y"]), (0, 0)) < 0.2


@pytest.mark.real_time
def test_a_robot_goes_where_the_action_says_once_it_is_started(tmp_path):
    with PhysicalRobot(tmp_path, TOUR, on_request=True, find_own_way=True) as robot:
        robot.start_nodes()
        status, result = Trip(robot, "bench").end()
        assert status == GoalStatus.STATUS_ABORTED and "idle until start" in result.message
        robot.call(topics.START)
        trip = Trip(robot, "bench")
        status, result = trip.end()
        assert (status, result.success, result.seconds) == (GoalStatus.STATUS_SUCCEEDED, True, robot.runs(1)[0].cost)
        assert dist((robot.states[-1]["x"], robot.states[-1]["y"]), (0.9, 1.7)) < 0.2
        left = [feedback.time_left for feedback in trip.feedback if feedback.time_left >= 0]
        assert 0.5 < left[0] / result.seconds < 1.5 and left[-1] < 1

        trip = Trip(robot, "shelf")
        wait_until(lambda: robot.states[-1]["v"] > 0.3, "motion")
        trip.cancel()
        assert trip.end()[0] == GoalStatus.STATUS_CANCELED and robot.runs(2)[1].failure == "cancelled"
        robot.stands()

        trip = Trip(robot, "start")
        result = trip.ask_for_result()
        wait_until(lambda: len(trip.feedback) > 3, "feedback")
        robot.children["robot_interface"].terminate()
        wait_until(result.done, "the result")
        assert "shut down" in result.result().result.message


def test_the_simulated_vehicle_takes_requests_and_a_new_goal_right_after_a_cancel(tmp_path):
    with System(tmp_path) as system:
        parameters = {"scenario": str(write_scenario(tmp_path, TOUR)), "store": str(system.store), "iterations": 1}
        system.start(simulation_graph(parameters | {"on_request": True, "find_own_way": True, "pace": 4.0}, False))
        assert "no stop 'nowhere'" in Trip(system, "nowhere").end()[1].message
        trip = Trip(system, "bench")
        assert "cancel that first" in Trip(system, "shelf").end()[1].message
        assert trip.end()[0] == GoalStatus.STATUS_SUCCEEDED
        trip = Trip(system, "shelf")
        wait_until(lambda: len([item for item in trip.feedback if item.time_left >= 0]) > 3, "the way")
        wait_until(trip.cancel().done, "the cancel")
        following = Trip(system, "start")
        assert (trip.end()[0], following.end()[0]) == (GoalStatus.STATUS_CANCELED, GoalStatus.STATUS_SUCCEEDED)
        assert [(run.leg, run.failure) for run in system.runs(2)[:2]] == [(3, ""), (5, "cancelled")]


@pytest.mark.parametrize("task", [LAPS, TOUR], ids=["laps", "tour"])
def test_the_nodes_drive_the_very_runs_of_learn(tmp_path, task):
    scenario, driven = write_scenario(tmp_path, task), []
    for command in ("learn", "sim"):
        cli(command, scenario, "--store", tmp_path / command, "--iterations", 3)
        driven.append([(run.get("leg"), run["mode"], run["inputs"]) for run in exported(tmp_path / command)])
    assert driven[0] == driven[1]
