import cvxpy as cp


def link(agent):
    place, reach = agent.decision("place", 2), agent.input("reach")
    agent.go_to(place)
    if agent.index == 0:
        agent.require(cp.norm(place - agent.input("base", 2)) <= reach)
    if agent.index == agent.count - 1:
        agent.minimize(cp.sum_squares(place - agent.input("goal", 2)))
    else:
        agent.minimize(0.1 * cp.sum_squares(place - agent.position))
    for other in agent.neighbours:
        agent.require(cp.norm(place - other.decision("place", 2)) <= reach)
