"""What ros_gz_bridge carries between the world and ROS."""

from dolo_ros.ros.gazebo.world import WorldLayout, gazebo_topic


def bridge_settings(layout: WorldLayout) -> list[dict[str, str]]:
    """The entries of the bridge's YAML `config_file`.

    The robots' ROS names are relative, so start the bridge in `layout.namespace`.
    """
    twist = "geometry_msgs/msg/TwistStamped" if layout.stamped else "geometry_msgs/msg/Twist"
    robot_topics = [
        ("odom", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"),
        ("cmd_vel", twist, "gz.msgs.Twist", "ROS_TO_GZ"),
    ]
    if layout.scan:
        robot_topics.append(("scan", "sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan", "GZ_TO_ROS"))
    entries = [_entry("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")]
    for name in layout.names:
        for topic, ros_type, gz_type, direction in robot_topics:
            entries.append(_entry(f"{name}/{topic}", gazebo_topic(layout, name, topic), ros_type, gz_type, direction))
    return entries


def _entry(ros_topic: str, gz_topic: str, ros_type: str, gz_type: str, direction: str) -> dict[str, str]:
    return {
        "ros_topic_name": ros_topic,
        "gz_topic_name": gz_topic,
        "ros_type_name": ros_type,
        "gz_type_name": gz_type,
        "direction": direction,
    }
