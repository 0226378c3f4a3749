"""The floor that robots drive on: its walls, and the shortest ways across it."""
