"""A differential-drive base for tests. It shares no code with the package, and keeps its last command for ever.

It publishes Odometry and obeys TwistStamped. Standard input tells it what a person or a fault would do to it,
and standard output reports each command that it gets. Further arguments give it the habits of real stacks:

vesc    no odometry before the first command, as F1TENTH's vesc_to_odom
imu     the yaw rate is the plain difference of an IMU's headings, which wrap, as on a TurtleBot3
amcl    a latched pose after each 0.25 m or 0.2 rad, or on request, as Nav2's AMCL; the odometry then starts elsewhere
worn    it answers 0.2 s late, speeds up by 0.8 m/s² only, and turns 60% of what it is told
"""

import json
import math
import select
import sys
import time

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_srvs.srv import Empty

RATE, RELIABLE = float(sys.argv[1]), sys.argv[2] == "reliable"
HABITS = {"vesc", "imu", "amcl", "worn"} & set(sys.argv)
DELAY, RAMP, TURNING = (0.2, 0.8, 0.6) if "worn" in HABITS else (0.0, 3.0, 1.0)
IMU_HEADING = math.pi + 0.05  # at the start, so that it crosses pi on the way
ODOMETRY_SHIFT = 3.0 * ("amcl" in HABITS)
rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
node = rclpy.create_node("base")
publisher = node.create_publisher(Odometry, "odom", 10 if RELIABLE else qos_profile_sensor_data)
x = y = yaw = speed = 0.0
wanted, pending, behaviour, then = (0.0, 0.0), [], "normal", None
commanded, imu, localized_at = False, math.remainder(IMU_HEADING, math.tau), None


def on_command(message):
    global commanded
    commanded, told = True, (message.twist.linear.x, message.twist.angular.z)
    pending.append((time.monotonic() + DELAY, (told[0], TURNING * told[1])))
    age = node.get_clock().now().nanoseconds / 1e9 - message.header.stamp.sec - message.header.stamp.nanosec / 1e9
    print(json.dumps({"time": time.monotonic(), "v": told[0], "w": told[1], "age": age, "x": x, "y": y}), flush=True)


def move():
    global x, y, yaw, speed, then, imu, wanted
    while pending and pending[0][0] <= time.monotonic():
        wanted = pending.pop(0)[1]
    now = node.get_clock().now()
    dt, then = max((now.nanoseconds - (then or now.nanoseconds)) / 1e9, 0.0), now.nanoseconds
    speed += max(-RAMP * dt, min(RAMP * dt, wanted[0] - speed))
    x, y, yaw = x + dt * speed * math.cos(yaw), y + dt * speed * math.sin(yaw), yaw + dt * wanted[1]
    if behaviour == "wheel_to_start":
        x, y, yaw = (value * max(1 - 3 * dt, 0.0) for value in (x, y, yaw))
    message = Odometry(child_frame_id="base_link")
    message.header.frame_id, message.header.stamp = "odom", now.to_msg()
    message.header.stamp.sec -= 100 * (behaviour == "other_clock")
    message.pose.pose.position.x, message.pose.pose.position.y = (
        math.nan if behaviour == "nan" else x,
        y + ODOMETRY_SHIFT,
    )
    message.pose.pose.orientation.z, message.pose.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    message.twist.twist.linear.x, message.twist.twist.angular.z = speed, wanted[1]
    if "imu" in HABITS and dt:
        before, imu = imu, math.remainder(IMU_HEADING + yaw, math.tau)
        message.twist.twist.angular.z = (imu - before) / dt
    if behaviour != "silent" and (commanded or "vesc" not in HABITS):
        publisher.publish(message)
    if "amcl" in HABITS:
        localize(now)


def localize(now):
    global localized_at
    if localized_at and math.dist(localized_at[:2], (x, y)) < 0.25 and abs(localized_at[2] - yaw) < 0.2:
        return
    localized_at, message = (x, y, yaw), PoseWithCovarianceStamped()
    message.header.frame_id, message.header.stamp = "map", now.to_msg()
    pose = message.pose.pose
    pose.position.x, pose.position.y, pose.orientation.z, pose.orientation.w = (
        x,
        y,
        math.sin(yaw / 2),
        math.cos(yaw / 2),
    )
    poses.publish(message)


def on_nomotion_update(_, answer):
    global localized_at
    localized_at = None
    return answer


if "amcl" in HABITS:
    x = -0.24  # where AMCL last looked; `carry_to_start` then moves it too little to look again
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    poses = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", latched)
    node.create_service(Empty, "request_nomotion_update", on_nomotion_update)

node.create_subscription(TwistStamped, "cmd_vel", on_command, 50)
node.create_timer(1 / RATE, move)
with open(0, "rb", buffering=0) as orders:
    while True:
        rclpy.spin_once(node, timeout_sec=0.005)
        if select.select([orders], [], [], 0)[0]:
            order = orders.readline().decode().strip()
            if not order:
                break
            if order == "carry_to_start":
                x = y = yaw = speed = 0.0
            elif order == "jump":
                y -= 0.5
            else:
                behaviour = order
