"""Which way each robot goes, round the walls and the other robots."""
