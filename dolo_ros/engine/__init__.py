"""The round, as both back ends run it, and the simulator. Nothing here knows of ROS or of files."""
