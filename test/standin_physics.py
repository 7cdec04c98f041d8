"""A base with a shipped plant's physics, which also keeps the clock: `standin_physics.py SCENARIO PACE`.

It publishes /clock and Odometry, and obeys TwistStamped. Standard output has its true state at each tick.
With `simulation.laser`, it publishes a scan at each tick too, from a laser that hangs upside down and faces left.
A line on standard input is an iteration, whose `unmapped` obstacles are put in, or `dark`, which ends the scans.

Further arguments give it the habits of real stacks, and need their interface packages:

ekf        the pose on its topic is the wheels', which drifts. TF has a filter's odom -> base_link, which does not, a
           localiser's map -> odom, dated a second ahead as AMCL's is, and the laser's mount
ackermann  it obeys AckermannDriveStamped on `drive`
"""

import json
import math
import sys
import threading
from pathlib import Path

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.loading import load_scenario

TICK_MS = 25
scenario, pace = load_scenario(Path(sys.argv[1])), float(sys.argv[2])
system, simulator = scenario.system, Simulator(scenario)
plant, surroundings, orders = simulator._plant, simulator.surroundings, ["1"]
wheelbase = getattr(scenario.robot.spec, "wheelbase", None)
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


def transform(parent, child, pose, stamp):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp
    place, turn = message.transform.translation, message.transform.rotation
    place.x, place.y, turn.z, turn.w = float(pose[0]), float(pose[1]), math.sin(pose[2] / 2), math.cos(pose[2] / 2)
    return message


def publish_transforms(measured, stamp):
    """The frame odom lies at (2, -1) in the map, turned by a quarter."""
    links = [
        transform("odom", "base_link", (measured["y"] + 1, 2 - measured["x"], measured["yaw"] - math.pi / 2), stamp)
    ]
    if milliseconds % 200 == 0:
        links.append(transform("map", "odom", (2, -1, math.pi / 2), Time(sec=stamp.sec + 1, nanosec=stamp.nanosec)))
    transforms.publish(TFMessage(transforms=links))


def by_the_wheels(measured):
    """They overstate the way by a tenth and each turn by a fifth."""
    wheels["yaw"] += 1.2 * measured["yaw_rate"] * TICK_MS / 1000
    wheels["x"] += 1.1 * measured["v"] * math.cos(wheels["yaw"]) * TICK_MS / 1000
    wheels["y"] += 1.1 * measured["v"] * math.sin(wheels["yaw"]) * TICK_MS / 1000
    return measured | wheels


def on_drive(message):
    command.update(zip(system.inputs, (message.drive.speed, message.drive.steering_angle), strict=True))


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
    if "ekf" in sys.argv:
        publish_transforms(measured, clock.clock)
        measured = by_the_wheels(measured)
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
if "ekf" in sys.argv:
    from tf2_msgs.msg import TFMessage

    wheels, transforms = dict.fromkeys(("x", "y", "yaw"), 0.0), node.create_publisher(TFMessage, "tf", 100)
    mount = transform("base_link", "laser", (0, 0, 0), Time())
    turn = mount.transform.rotation
    turn.x, turn.y, turn.w = math.sqrt(0.5), math.sqrt(0.5), 0.0
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_publisher(TFMessage, "tf_static", latched).publish(TFMessage(transforms=[mount]))
if "ackermann" in sys.argv:
    from ackermann_msgs.msg import AckermannDriveStamped

    node.create_subscription(AckermannDriveStamped, "drive", on_drive, 10)
else:
    node.create_subscription(TwistStamped, "cmd_vel", on_command, 10)
node.create_timer(TICK_MS / 1000 / pace, tick)
rclpy.spin(node)
