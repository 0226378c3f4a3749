"""A user's own problem, written in CVXPY for one agent: from the function to programs that Clarabel solves directly.

To follow a model through, read:

    agent.py           the function runs once for each agent, and what it says is kept as a `Statement`
    fleet.py           the statements are checked against each other
    subproblem.py      each becomes formulas to evaluate (formula.py) and a program to solve (program.py)
    batch_programs.py  `admm` solves the programs in each round, with its proximal terms added
    central.py         the scores solve all of them as one, for the fleet's optimum
"""
