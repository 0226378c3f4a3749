"""What nodes say to each other, and when. Nothing here imports ROS."""
