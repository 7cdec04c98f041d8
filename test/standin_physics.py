"""A base with a shipped plant's physics, which also keeps the clock: `standin_physics.py SCENARIO PACE`.

It publishes /clock and Odometry, and obeys TwistStamped. Standard output has its true state at each tick.
"""

import json
import math
import sys
from pathlib import Path

import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.scenario import load_scenario

TICK_MS = 25
scenario, pace = load_scenario(Path(sys.argv[1])), float(sys.argv[2])
system, plant = scenario.system, Simulator(scenario)._plant
wheelbase = getattr(scenario.spec.model, "wheelbase", None)
plant.reset(system.named(scenario.start), 1)
command, milliseconds = dict.fromkeys(system.inputs, 0.0), 1_000_000
rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
node = rclpy.create_node("base")
clocks, odometries = node.create_publisher(Clock, "/clock", 10), node.create_publisher(Odometry, "odom", 10)


def on_command(message):
    speed, turn = message.twist.linear.x, message.twist.angular.z
    if wheelbase:
        turn = math.atan(wheelbase * turn / speed) if speed else 0.0
    command.update(zip(system.inputs, (speed, turn), strict=True))


def tick():
    global milliseconds
    milliseconds += TICK_MS
    measured, true = plant.step(command, TICK_MS / 1000)
    clock, odometry = Clock(), Odometry(child_frame_id="base_link")
    clock.clock.sec, clock.clock.nanosec = milliseconds // 1000, milliseconds % 1000 * 10**6
    odometry.header.frame_id, odometry.header.stamp = "odom", clock.clock
    pose, twist = odometry.pose.pose, odometry.twist.twist
    pose.position.x, pose.position.y = measured["x"], measured["y"]
    pose.orientation.z, pose.orientation.w = math.sin(measured["yaw"] / 2), math.cos(measured["yaw"] / 2)
    twist.linear.x, twist.angular.z = measured["v"], float(system.model.twist(measured).yaw_rate)
    odometries.publish(odometry)
    clocks.publish(clock)
    print(json.dumps(true), flush=True)


node.create_subscription(TwistStamped, "cmd_vel", on_command, 10)
node.create_timer(TICK_MS / 1000 / pace, tick)
rclpy.spin(node)
