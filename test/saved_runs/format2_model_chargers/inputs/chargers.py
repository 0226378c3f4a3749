import cvxpy as cp


def charger(agent):
    power = agent.decision("power")
    agent.minimize(agent.input("price") * power - agent.input("hurry") * cp.log(1 + power))
    agent.require(power >= 0, power <= agent.input("most"))
    agent.share("cable", power, at_most=40)
