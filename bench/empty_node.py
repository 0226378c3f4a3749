"""The yardstick for an agent: an rclpy node in the usual style, which hears its neighbours, and perhaps a robot."""

import contextlib
import sys

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("empty")
    for name in (f"robot_{index + 1}" for index in range(int(sys.argv[3]))):
        node.create_subscription(Float64MultiArray, f"{name}/decision", lambda _: None, qos_profile_sensor_data)
    if sys.argv[2] == "kinematic":
        node.create_subscription(Odometry, "robot_0/rehearsal/odom", lambda _: None, qos_profile_sensor_data)
    node.create_timer(1 / float(sys.argv[1]), lambda: None)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
