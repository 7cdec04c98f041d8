"""TF and Ackermann commands over real DDS, with the stand-ins for their interface packages."""

import subprocess
import sys

import numpy as np
import pytest
from live import SHORT_TASK, PhysicalRobot, System, wait_until
from rig import CAR
from sights import PLANT, task, walls
from support import circle

from benchmarks import standin_interfaces
from benchmarks.layouts import write_scenario
from mm_lmpc_ros.nodes.bringup.plan import Process
from mm_lmpc_ros.nodes.ros import topics

HEAR_TF = """
import sys, rclpy
from tf2_msgs.msg import TFMessage
rclpy.init()
node, heard = rclpy.create_node("listener"), []
node.create_subscription(TFMessage, "/tf", lambda message: heard.extend(message.transforms), 10)
while not (ours := [link for link in heard if link.child_frame_id == sys.argv[1]]):
    rclpy.spin_once(node)
print(ours[0].header.frame_id, ours[0].transform.translation.x, ours[0].transform.translation.y)
"""


@pytest.mark.real_time
def test_a_robot_with_an_ekf_truly_reaches_its_stops_and_finds_its_lasers_mount_in_tf(tmp_path):
    pytest.importorskip("mujoco")
    content = task(circle(1.3, 0.5, 0.25), plant=PLANT, obstacles=walls(-1, -1.5, 3.6, 2.5))
    content |= {"goal": None, "tour": [{"name": "far", "x": 2.6, "y": 1.0, "yaw": 2.0}], "learning": {"routes": 1}}
    laser = {"scan_topic": "scan", "scan_timeout": 0.6, "scan_blind_sectors": [-0.05, 0.05]}
    with PhysicalRobot(tmp_path, content, habits=["ekf"], pose_source="tf", iterations=2, **laser) as robot:
        robot.start_nodes()
        robot.call(topics.START)
        runs = robot.runs(2)
        robot.stands()
    path = np.array([(state["x"], state["y"]) for state in robot.states])
    assert [run.failure for run in runs] == ["", ""] and "needs tf2_msgs" not in robot.log("robot_interface")
    assert np.hypot(*(path - (2.6, 1.0)).T).min() < 0.13 + 0.02 > np.hypot(*path[-1])
    assert np.hypot(*(path - (1.3, 0.5)).T).min() > 0.25 + 0.21


@pytest.mark.real_time
def test_a_car_is_driven_by_ackermann_commands_and_the_guard_stops_it_with_them(tmp_path):
    pytest.importorskip("vehiclemodels")
    content = {"model": CAR, "start": {"x": 0, "y": 0, "yaw": 0}, "learning": {"routes": 1}}
    content |= {"tour": [{"name": "bay", "x": 3, "y": 1.5}], "goal_tolerance": {"position": 0.25, "speed": 0.2}}
    content |= {"simulation": {"plant": {"class": "SingleTrack", "parameters": {"delay": 0.05}}}}
    output = {"command_type": "ackermann", "command_topic": "drive"}
    with PhysicalRobot(tmp_path, content, habits=["ackermann"], **output) as robot:
        robot.start_nodes()
        wait_until(lambda: "Take care" not in robot.call(topics.START).message, "the guard", period=0.2)
        (run, *_) = robot.runs(1)
        robot.says("iteration 2")
        wait_until(lambda: abs(robot.states[-1]["v"]) > 0.3, "the way back")
        robot.children["robot_interface"].kill()
        robot.stands()  # the base keeps its last command for ever
    assert run.success and min(np.hypot(state["x"] - 3, state["y"] - 1.5) for state in robot.states) < 0.25


def test_the_simulated_vehicle_publishes_its_pose_on_tf(tmp_path):
    scenario = write_scenario(tmp_path, SHORT_TASK | {"start": {"x": -0.5, "y": 0.25}})
    with System(tmp_path) as system:
        system.environment = standin_interfaces.environment()
        system.start([Process("vehicle_sim", {"scenario": str(scenario), "store": str(system.store)})])
        command = [sys.executable, "-c", HEAR_TF, f"{system.namespace}/sim_base_link"]
        heard = subprocess.check_output(command, env=system.environment, text=True, timeout=60)
    assert heard.split() == ["map", "-0.5", "0.25"]
