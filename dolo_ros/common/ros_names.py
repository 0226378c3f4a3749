"""What ROS accepts as a name."""

import re

from dolo_ros.common.errors import InputError
from dolo_ros.common.settings import shown

ROS_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*(/[A-Za-z][A-Za-z0-9_]*)*")
LONGEST_NAME = 100  # so that a namespace and a robot's name together stay within what ROS allows for a topic


def check_ros_name(key: str, name: str) -> None:
    if not ROS_NAME.fullmatch(name) or "__" in name or len(name) > LONGEST_NAME:
        raise InputError(
            f"{key}: {shown(name)} is not a relative ROS name: use up to {LONGEST_NAME} letters, digits and "
            "single underscores, starting with a letter, with / between levels"
        )


def check_topic(key: str, topic: str) -> None:
    check_ros_name(key, topic.removeprefix("/"))
