"""What to try, where that depends on the scenario."""

from dolo_ros.engine.scenario.scenario import Scenario


def try_links(scenario: Scenario) -> str:
    """For `law: alone`, whose cure is the same law with its links."""
    return f"Agents that are alone hear nobody; try law.name: {scenario.law.name}."


def when_unsettled(scenario: Scenario, stuck: bool = False) -> str:
    """For decisions that break a constraint or miss the optimum. `stuck` ones have stopped there."""
    if scenario.law.alone:
        return try_links(scenario)
    if stuck:
        advice = "The decisions have stopped. Check that the problem is convex and smooth, and try more rounds."
    else:
        advice = "The fleet has not settled. Try more rounds, or a graph with more links."
    if scenario.law.short_name != "admm":
        advice += " If that does not help, tune the law, or use law.name: admm."
    if scenario.hiding_guards:
        guard = f"The optimum knows nothing of the guard {scenario.hiding_guards[0]}."
        return f"{guard} If its limit binds, state that in the problem too. Otherwise, {advice[0].lower()}{advice[1:]}"
    return advice


def when_short(scenario: Scenario, usual_advice: str) -> str:
    """For robots that are not where they should be.

    Alone, a robot with a goal of its own gets there in time, and one that waits for another's plan never does.
    """
    if not scenario.law.alone:
        return usual_advice
    return f"{try_links(scenario)} A longer run helps only if the report shows robots that are still getting closer."
