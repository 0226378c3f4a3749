"""Sightings from a ROS bag, by the rules of the live topics."""
