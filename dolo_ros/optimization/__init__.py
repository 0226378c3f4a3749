"""What a law works on: a problem in NumPy, or a model in CVXPY."""
