"""The numbers in ROS messages. rclpy's and a bag's have the same fields, so this needs no ROS."""

from collections.abc import Iterable
from typing import Any

from dolo_ros.robots.poses.frames import Link
from dolo_ros.robots.poses.pose import Numbers, Pose


def stamp_of(message: Any) -> float:
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9


def frame_of(message: Any) -> str:
    return message.header.frame_id.lstrip("/")


def xyz(vector: Any) -> Numbers:
    return vector.x, vector.y, vector.z


def pose_in(message: Any) -> Pose | None:
    """Of an Odometry, a PoseStamped or a PoseWithCovarianceStamped."""
    pose = getattr(message.pose, "pose", message.pose)
    return _pose(pose.position, pose.orientation)


def links_in(transforms: Iterable[Any], arrived: float | None) -> dict[str, Link]:
    """By child frame. Static transforms have no time of arrival."""
    links = {}
    for each in transforms:
        pose = _pose(each.transform.translation, each.transform.rotation)
        if pose:
            child = each.child_frame_id.lstrip("/")
            links[child] = Link(frame_of(each), pose, stamp_of(each), arrived)
    return links


def _pose(place: Any, turn: Any) -> Pose | None:
    return Pose.checked(xyz(place), (*xyz(turn), turn.w))
