"""The small interfaces between laws and tasks: sets, costs, constraints, and the task itself."""
