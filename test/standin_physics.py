"""A base with a shipped plant's physics, which also keeps the clock: `standin_physics.py SCENARIO PACE`.

It publishes /clock and Odometry, and obeys TwistStamped. Standard output has its true state at each tick.
With `simulation.laser`, it publishes a scan at each tick too, from a laser that hangs upside down and faces left.
A line on standard input is an iteration, whose `unmapped` obstacles are put in, or `dark`, which ends the scans.
"""

import json
import math
import sys
import threading
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.scenario import load_scenario

TICK_MS = 25
scenario, pace = load_scenario(Path(sys.argv[1])), float(sys.argv[2])
system, simulator = scenario.system, Simulator(scenario)
plant, surroundings, orders = simulator._plant, simulator.surroundings, ["1"]
wheelbase = getattr(scenario.spec.model, "wheelbase", None)
plant.reset(system.named(scenario.start), 1)
command, milliseconds = dict.fromkeys(system.inputs, 0.0), 1_000_000
rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
node = rclpy.create_node("base")
clocks, odometries = node.create_publisher(Clock, "/clock", 10), node.create_publisher(Odometry, "odom", 10)

scans = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)


def publish_scan(true, stamp):
    surroundings.enter(int(orders[-1]))
    if scan := surroundings.scan(np.zeros(3), np.array([true[name] for name in system.states]), milliseconds / 1000):
        last = scan.first + scan.increment * (len(scan.ranges) - 1)
        message = LaserScan(angle_min=float(math.pi / 2 - last), angle_increment=scan.increment, range_max=scan.reach)
        message.header.frame_id, message.header.stamp, message.ranges = "laser", stamp, scan.ranges[::-1].tolist()
        scans.publish(message)


def on_command(message):
    speed, sideways, turn = message.twist.linear.x, message.twist.linear.y, message.twist.angular.z
    if wheelbase:
        turn = math.atan(wheelbase * turn / speed) if speed else 0.0
    command.update(zip(system.inputs, (speed, sideways, turn) if len(command) > 2 else (speed, turn), strict=True))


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
    twist.linear.y = measured.get("v_lateral", 0.0)
    odometries.publish(odometry)
    clocks.publish(clock)
    if orders[-1] != "dark":
        publish_scan(true, clock.clock)
    print(json.dumps(true), flush=True)


threading.Thread(target=lambda: [orders.append(line.strip()) for line in sys.stdin], daemon=True).start()
node.create_subscription(TwistStamped, "cmd_vel", on_command, 10)
node.create_timer(TICK_MS / 1000 / pace, tick)
rclpy.spin(node)
