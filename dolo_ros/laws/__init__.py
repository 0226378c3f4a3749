"""Update laws. Each is written once, over a batch of agents, and knows nothing of ROS or of any one task."""
