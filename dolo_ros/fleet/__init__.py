"""What nodes say and do, apart from ROS itself: messages, pacing, the monitor's records, and process plans."""
