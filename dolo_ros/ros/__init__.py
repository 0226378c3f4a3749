"""A fleet as ROS 2 processes."""
