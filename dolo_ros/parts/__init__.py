"""What a task is made of. The round knows a task only through these."""
