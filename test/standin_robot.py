"""A differential-drive base for tests. It shares no code with the package, and keeps its last command for ever.

It publishes Odometry and obeys TwistStamped. Standard input tells it what a person or a fault would do to it,
and standard output reports each command that it gets.
"""

import json
import math
import select
import sys
import time

import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

RATE, RELIABLE = float(sys.argv[1]), sys.argv[2] == "reliable"
rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
node = rclpy.create_node("base")
publisher = node.create_publisher(Odometry, "odom", 10 if RELIABLE else qos_profile_sensor_data)
x = y = yaw = speed = 0.0
wanted, behaviour, then = (0.0, 0.0), "normal", None


def on_command(message):
    global wanted
    wanted = message.twist.linear.x, message.twist.angular.z
    age = node.get_clock().now().nanoseconds / 1e9 - message.header.stamp.sec - message.header.stamp.nanosec / 1e9
    print(
        json.dumps({"time": time.monotonic(), "v": wanted[0], "w": wanted[1], "age": age, "x": x, "y": y}), flush=True
    )


def move():
    global x, y, yaw, speed, then
    now = node.get_clock().now()
    dt, then = max((now.nanoseconds - (then or now.nanoseconds)) / 1e9, 0.0), now.nanoseconds
    speed += max(-3 * dt, min(3 * dt, wanted[0] - speed))
    x, y, yaw = x + dt * speed * math.cos(yaw), y + dt * speed * math.sin(yaw), yaw + dt * wanted[1]
    if behaviour == "wheel_to_start":
        x, y, yaw = (value * max(1 - 3 * dt, 0.0) for value in (x, y, yaw))
    message = Odometry(child_frame_id="base_link")
    message.header.frame_id, message.header.stamp = "odom", now.to_msg()
    message.header.stamp.sec -= 100 * (behaviour == "other_clock")
    message.pose.pose.position.x, message.pose.pose.position.y = math.nan if behaviour == "nan" else x, y
    message.pose.pose.orientation.z, message.pose.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    message.twist.twist.linear.x, message.twist.twist.angular.z = speed, wanted[1]
    if behaviour != "silent":
        publisher.publish(message)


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
