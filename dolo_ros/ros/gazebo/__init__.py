"""A Gazebo world for a fleet, and the settings that bridge it to ROS."""
