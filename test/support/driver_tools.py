"""A robot's driver that has no command timeout, and a terminal to start its agent in."""

import os
import pty
import subprocess
import time
from contextlib import contextmanager

from fleet_tools import sets
from scipy.spatial.transform import Rotation

ONE_ROBOT = sets({"task.starts": [[1, 1]], "task.goals": [[9, 1]], "robots.body": "hardware", "rounds": "endless"})


class Driver:
    """It rolls along x, as fast as it was last told."""

    def __init__(self, node, name="robot_0", stamped=True, ahead=0):
        from geometry_msgs.msg import Twist, TwistStamped
        from nav_msgs.msg import Odometry

        self.node, self.topic, self.commands, self.speed = node, f"/{name}/cmd_vel", [], 0.0
        self._ahead = ahead
        self._x, self._stepped_at, self._unguarded = 1.0, time.monotonic(), 0
        self._odometry = node.create_publisher(Odometry, f"/{name}/odom", 10)
        node.create_subscription(TwistStamped if stamped else Twist, self.topic, self._obey, 10)
        node.create_timer(0.02, lambda: self._step(Odometry()))

    def _obey(self, message):
        self.commands.append(message)
        self.speed = getattr(message, "twist", message).linear.x

    def _step(self, pose):
        now = time.monotonic()
        self._x, self._stepped_at = self._x + self.speed * (now - self._stepped_at), now
        pose.header.stamp = self.node.get_clock().now().to_msg()
        pose.header.stamp.sec += self._ahead
        pose.pose.pose.position.x, pose.pose.pose.position.y = self._x, 1.0
        self._odometry.publish(pose)

    def moving(self):
        return self.speed > 0

    def still(self):
        return bool(self.commands) and self.speed == 0

    def guarded(self):
        """Whether it has been moving for long enough, since a guard came up, for the guard to have heard that."""
        if not any(each.node_name.endswith("_guard") for each in self.node.get_publishers_info_by_topic(self.topic)):
            self._unguarded = len(self.commands)
        return self.moving() and len(self.commands) > self._unguarded + 15


def publish_mounts(node, names, frame, pose):
    """A sensor's x, y, z, roll, pitch and yaw on each robot, on /tf_static."""
    from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from tf2_msgs.msg import TFMessage

    links = [TransformStamped(child_frame_id=f"{name}/{frame}") for name in names]
    for link, name in zip(links, names):
        link.header.frame_id, link.transform.translation = f"{name}/base_link", Vector3(**dict(zip("xyz", pose)))
        link.transform.rotation = Quaternion(**dict(zip("xyzw", Rotation.from_euler("xyz", pose[3:]).as_quat())))
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_publisher(TFMessage, "/tf_static", latched).publish(TFMessage(transforms=links))


@contextmanager
def in_a_terminal(command, env):
    """Yields the process, and the terminal to close."""
    outside, inside = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), inside)
    with os.fdopen(outside, "rb") as terminal:
        fresh = ["setsid", "--ctty", "env", "--default-signal=HUP"]  # the tests themselves may run under nohup
        process = subprocess.Popen([*fresh, *map(str, command)], env=env, **streams)
        os.close(inside)
        try:
            yield process, terminal
        finally:
            process.kill()
            process.wait()
