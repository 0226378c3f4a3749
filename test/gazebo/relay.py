"""Stands in for ros_gz_bridge: `relay.py NAMESPACE`.

It follows bridge.yaml in the working directory, and talks over relay.sock to classic_plugin.cc or harmonic_link.cc.
It ends when Gazebo does, or when its standard input closes.

    packet out:  TOPIC SPEED TURN
    packet in:   lines of TOPIC SECONDS NANOSECONDS, which for odometry go on with
                 FRAME CHILD_FRAME X Y QX QY QZ QW FORWARD SIDEWAYS TURN
                 and for a scan with FRAME FIRST_ANGLE LAST_ANGLE ANGLE_STEP LEAST_RANGE MOST_RANGE RANGE...
"""

import cmath
import os
import random
import select
import socket
import sys
from array import array
from contextlib import suppress
from pathlib import Path

import rclpy
import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

ROS_TYPES = {
    "geometry_msgs/msg/Twist": Twist,
    "geometry_msgs/msg/TwistStamped": TwistStamped,
    "nav_msgs/msg/Odometry": Odometry,
    "rosgraph_msgs/msg/Clock": Clock,
    "sensor_msgs/msg/LaserScan": LaserScan,
}
QUEUE_DEPTH = 10  # and reliable, as in ros_gz_bridge
LARGEST_PACKET = 1 << 18
JITTER = float(os.environ.get("POSE_JITTER", 0))  # metres, and twice as many radians


class Relay:
    def __init__(self, node, settings):
        self.publishers = {}
        self.subscriptions = {}
        for entry in settings:
            kind, topic = ROS_TYPES[entry["ros_type_name"]], entry["ros_topic_name"]
            if entry["direction"] == "GZ_TO_ROS":
                self.publishers[entry["gz_topic_name"]] = node.create_publisher(kind, topic, QUEUE_DEPTH)
            else:
                subscription = node.create_subscription(kind, topic, lambda _: None, QUEUE_DEPTH)
                self.subscriptions[entry["gz_topic_name"]] = subscription

    def publish_state(self, packet):
        for line in packet.decode().splitlines():
            topic, seconds, nanoseconds, *rest = line.split()
            stamp = Time(sec=int(seconds), nanosec=int(nanoseconds))
            publisher = self.publishers[topic]
            build = {Clock: clock, Odometry: odometry, LaserScan: scan}[publisher.msg_type]
            publisher.publish(build(stamp, *rest))

    def command_packets(self):
        """Each robot's newest command. Taking messages directly costs far less CPU than an executor."""
        for topic, subscription in self.subscriptions.items():
            newest = None
            while taken := subscription.handle.take_message(subscription.msg_type, False):
                newest = taken[0]
            if newest is not None:
                twist = newest.twist if isinstance(newest, TwistStamped) else newest
                yield f"{topic} {twist.linear.x} {twist.angular.z}".encode()


def clock(stamp):
    return Clock(clock=stamp)


def scan(stamp, frame, *words):
    numbers = list(map(float, words))
    message = LaserScan(ranges=array("f", numbers[5:]))
    message.header.stamp, message.header.frame_id = stamp, frame
    message.angle_min, message.angle_max, message.angle_increment, message.range_min, message.range_max = numbers[:5]
    return message


def odometry(stamp, frame, child_frame, *words):
    numbers = list(map(float, words))
    message = Odometry(child_frame_id=child_frame)
    message.header.stamp, message.header.frame_id = stamp, frame
    position, rotation = message.pose.pose.position, message.pose.pose.orientation
    twist = message.twist.twist
    position.x, position.y, rotation.x, rotation.y, rotation.z, rotation.w = numbers[:6]
    twist.linear.x, twist.linear.y, twist.angular.z = numbers[6:]
    position.x, position.y = random.gauss(position.x, JITTER), random.gauss(position.y, JITTER)
    shaken = complex(rotation.w, rotation.z) * cmath.rect(1, random.gauss(0, JITTER))
    rotation.w, rotation.z = shaken.real, shaken.imag
    return message


def wait_for_data(connection):
    """False once standard input has closed."""
    return sys.stdin not in select.select([sys.stdin, connection], [], [])[0]


def serve(relay):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        # Relative, because a socket's path is limited to about 100 bytes. The final name says "listening".
        listener.bind("relay.bound")
        listener.listen()
        Path("relay.bound").rename("relay.sock")
        if not wait_for_data(listener):
            return
        gazebo, _ = listener.accept()
    with gazebo, suppress(ConnectionError):
        while wait_for_data(gazebo) and (packet := gazebo.recv(LARGEST_PACKET)):
            relay.publish_state(packet)
            for command in relay.command_packets():
                gazebo.send(command)


def main():
    rclpy.init(args=[])
    node = rclpy.create_node("gazebo_relay", namespace=sys.argv[1], start_parameter_services=False)
    try:
        serve(Relay(node, yaml.safe_load(Path("bridge.yaml").read_text())))
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
