import cvxpy as cp


def generator(agent):
    power = agent.decision("power")
    agent.minimize(agent.input("c2") * cp.square(power) + agent.input("c1") * power)
    agent.require(power >= agent.input("least"), power <= agent.input("most"))
    agent.share("demand", power, equals=agent.input("demand"))
