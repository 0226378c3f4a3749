"""A user's own problem, written in CVXPY for one agent: from the function to programs that Clarabel solves directly."""
