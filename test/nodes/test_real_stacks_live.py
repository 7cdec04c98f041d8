"""The robot's nodes as the launch file starts them, against a stand-in with the habits of real stacks."""

import time

import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from live import SHORT_TASK, Robot, wait_until

from benchmarks.common import SCENARIOS
from mm_lmpc_ros.nodes.bringup.graph import Process, robot_graph
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.base import LATCHED
from mm_lmpc_ros.nodes.ros.tf_topics import HAS_TF

pytestmark = pytest.mark.real_time


def test_the_guard_learns_topic_and_type_from_the_interface_whatever_it_was_told_itself(tmp_path):
    with Robot(tmp_path, command_topic="wheels") as robot:
        robot.start_base(remappings=["cmd_vel:=base/command"])
        robot.start_nodes(without=("visualizer", "stop_guard", "robot_interface"), wait=False)
        robot.start(robot_graph(robot.parameters, "robot")[1:2], suffix=["-r", "wheels:=base/command"])
        robot.wait_for_interface()
        assert "Take care: no stop_guard watches" in robot.call(topics.START).message
        robot.call(topics.ABORT)
        robot.diagnosed(f"no stop_guard watches /{robot.namespace}/base/command")

        robot.start([Process("stop_guard", {"command_type": "twist"})], suffix=["-r", "base/command:=elsewhere"])
        wait_until(lambda: "Take care" not in robot.call(topics.START).message, "the guard", period=0.2)
        robot.call(topics.ABORT)
        robot.under_way()
        assert robot.seconds_to_stop(robot.children["robot_interface"].kill) < 0.2


def test_a_guard_does_not_vouch_for_a_base_that_it_has_not_found(tmp_path):
    with Robot(tmp_path) as robot:
        reports, beats = robot.listen(topics.GUARDED_ROUTE), robot.listen(topics.ROBOT_BEAT)
        robot.start(
            [one for one in robot_graph(robot.parameters) if one.executable in ("robot_interface", "stop_guard")]
        )
        robot.wait_for_nodes("robot_interface", "stop_guard")
        wait_until(lambda: beats, "the heartbeat")
        time.sleep(1.5)
        assert not reports
        robot.start_base()
        wait_until(lambda: reports, "the guard's report")


def test_a_base_that_is_silent_until_commanded_and_whose_imu_wraps_makes_its_run(tmp_path):
    with Robot(tmp_path, iterations=1) as robot:
        robot.start_base(rate=20, habits=["vesc", "imu"])
        robot.start_nodes()
        time.sleep(1.5)
        assert robot.commands == []
        robot.call(topics.START)
        (run,) = robot.runs(1)
        wait_until(lambda: "twists that the robot cannot have" in robot.log("robot_interface"), "the warning")
    assert run.success and robot.commands[0]["v"] == 0


def test_amcls_old_latched_pose_is_replaced_before_the_robot_moves(tmp_path):
    """With the shipped config, wherever AMCL's topic has to stand in for TF."""
    config = yaml.safe_load((SCENARIOS.parent / "turtlebot3_burger.yaml").read_text())["/**"]["ros__parameters"]
    assert config["pose_source"] == "tf"
    config |= {"base_frame": "base_link", "scan_topic": ""} | (
        {"pose_source": "pose_with_covariance"} if HAS_TF else {}
    )
    with Robot(tmp_path, iterations=1, **config) as robot:
        poses = []
        robot.node.create_subscription(PoseWithCovarianceStamped, "amcl_pose", poses.append, LATCHED)
        robot.start_base(habits=["amcl"])
        wait_until(lambda: poses, "the latched pose")
        robot.order("carry_to_start")
        robot.start_nodes()
        robot.call(topics.START)
        (run,) = robot.runs(1)
    assert [round(pose.pose.pose.position.x, 2) for pose in poses[:2]] == [-0.24, 0]
    assert run.success and run.states[0, :2] == pytest.approx([0, 0], abs=0.01)


def test_a_missing_radius_and_an_unknown_parameter_are_named(tmp_path):
    model = {key: value for key, value in SHORT_TASK["model"].items() if key != "radius"}
    with Robot(tmp_path, SHORT_TASK | {"model": model}) as robot:
        robot.start([Process("robot_interface", robot.parameters | {"cmd_vel_topic": "wheels", "pace": 1.0})])
        robot.diagnosed("planned as a point")
        robot.diagnosed("unknown parameters, which have no effect: cmd_vel_topic (did you mean 'command_topic'?)")
    assert "pace" not in robot.log("robot_interface")
