"""Where a real robot is, and whether to believe it."""
