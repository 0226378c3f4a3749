"""All that moves a robot: from where it should be to a safe command. The simulator and the nodes share it."""
