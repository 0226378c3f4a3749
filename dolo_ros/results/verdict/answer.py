"""Whether the last decisions keep the constraints, and are the optimum."""

from collections.abc import Iterator

import numpy as np

from dolo_ros.common.arrays import Floats, norm, positive, ratio
from dolo_ros.common.wording import number
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.constraints import Agreement
from dolo_ros.optimization.problem.costs import NoComparator
from dolo_ros.results.verdict.findings import Finding
from dolo_ros.results.verdict.optimum import INFEASIBLE, LocalProblem
from dolo_ros.results.verdict.samples import Samples, typical_size

# Shares of the problem's length: for a problem that stands still, and for one that changes or is solved on average.
STRICT, LOOSE = 2e-4, 2e-2
DISTANCE = 5  # times those, since a cost hardly changes near its optimum
GROSS = 25  # times a limit: decisions that stop so far off are wrong, and not merely slow


def check_answer(scenario: Scenario, samples: Samples, sums: Floats) -> Iterator[Finding]:
    recent = samples.recent()
    last = recent[-1]
    still = samples.memory is None and all(np.array_equal(each.data, last.data) for each in recent)
    problems: list[LocalProblem] = []
    try:
        problems = [LocalProblem.of(scenario, sample) for sample in (recent[-1:] if still else recent)]
        yield from _against_optimum(scenario, samples, sums, problems, still)
    except NoComparator as reason:
        broken = problems and np.any(problems[-1].g > 0)
        yield no_optimum(reason, f"{_worst_row(scenario, problems[-1])} " if broken else "")


def no_optimum(reason: NoComparator, broken: str) -> Finding:
    """`broken` is a sentence on the worst of the constraints that the last decisions break, or is empty."""
    if str(reason) == INFEASIBLE:
        text = f"The problem is infeasible: no decisions meet all constraints. {broken}"
        return Finding("infeasible", text + "Loosen the constraints, or the agents' bounds.", True)
    return Finding("unchecked", f"The answer could not be checked, because {reason}. {broken}Judge it from the report.")


def _against_optimum(
    scenario: Scenario, samples: Samples, sums: Floats, problems: list[LocalProblem], still: bool
) -> Iterator[Finding]:
    now, last, earlier = problems[-1], problems[-1].sample, samples.recent()[0]
    sets = float(np.median(scenario.task.space.sizes))
    unit = least_length(sets, samples.travel, typical_size(last.x))
    best = np.array([problem.optimum(unit) for problem in problems])
    length = least_length(sets, samples.travel, typical_size(best[-1]))
    strict = still and not scenario.law.kind.on_average
    share = STRICT if strict else LOOSE
    # Nobody sees a round ahead, so a fleet may be as far off as the optimum of a little earlier would be.
    drift = float(np.mean([norm(move).max() for move in np.diff(best, axis=0)] or [0.0]))
    stopped = still and earlier is not last and norm(last.x - earlier.x).max() < DISTANCE * STRICT * length

    if scenario.law.kind.on_average:
        since, before = samples.sums[0] if last.round > 1 else (0, 0.0)
        breach, excused = (sums - before) / (last.round - since), 0.0
    else:
        breach, excused = np.mean([positive(problem.g) for problem in problems], axis=0), drift / 4
    allowed = np.mean([problem.leverage() for problem in problems], axis=0) * (share * length + excused)
    if strict:
        allowed = np.where(now.room() > 0, np.clip(LOOSE * now.room(), 1e-6 * allowed, allowed), allowed)
    if np.any(breach > allowed + 1e-12 * np.abs(now.g).max(initial=0)):
        place = np.unravel_index(np.argmax(ratio(breach, allowed + 1e-300)), breach.shape)
        stuck = stopped and breach[place] > GROSS * allowed[place]
        yield _broken(scenario, now, place, breach[place], allowed[place], advice(scenario, stuck), stuck)
        return

    distance = float(np.mean([norm(problem.sample.x - x).max() for problem, x in zip(problems, best)]))
    # The nearest optimum misses a gentle slope that runs a long way.
    extra = now.paid(last.x, now.optimum(unit, tie_break=0) if now.exact else best[-1]) if still else 0.0
    if extra > (limit := share * now.stake(best[-1], length)):
        text = f"A round costs {number(extra)} more than the optimum does, and the limit is {number(limit)}."
        yield Finding("optimum", f"{text} {advice(scenario, stuck := stopped and extra > GROSS * limit)}", stuck)
    elif distance > (limit := DISTANCE * share * length + drift):
        agent = scenario.names[int(np.argmax(norm(last.x - best[-1])))]
        text = f"The decision of {agent} is about {number(distance)} from the optimum"
        yield Finding("optimum", f"{text}, and the limit is {number(limit)}. {advice(scenario, False)}")


def least_length(sets: float, travel: float, size: float) -> float:
    """The least of how far the decisions travelled, how large they are and how large their sets are.

    The size is passed over when the answer is next to the origin, and the travel when it is only rounding.
    """
    sets = sets or np.inf
    lengths = [sets, *[size] * (size > 1e-3 * min(travel, sets)), *[travel] * (travel > 1e-9 * size)]
    return min(lengths) if min(lengths) < np.inf else 1.0


def advice(scenario: Scenario, stuck: bool) -> str:
    if scenario.law.alone:
        return "Agents that are alone hear nobody; try law.name: admm."
    other = "" if scenario.law.short_name == "admm" else " If that does not help, tune the law, or use law.name: admm."
    if stuck:
        return f"The decisions have stopped. Check that the problem is convex and smooth, and try more rounds.{other}"
    return f"The fleet has not settled. Try more rounds, or a graph with more links.{other}"


def _worst_row(scenario: Scenario, problem: LocalProblem) -> str:
    place = np.unravel_index(np.argmax(ratio(problem.g, problem.leverage() + 1e-300)), problem.g.shape)
    return f"At the end, {_row(scenario, place)} was broken by {number(problem.g[place])}, where the limit is 0."


def _row(scenario: Scenario, place: tuple[np.intp, ...]) -> str:
    row = f"row {place[-1]} of " * (scenario.rows > 1)
    if scenario.task.kind == "coupled":
        return f"{row}the shared constraint"
    return "{}the constraint between {} and {}".format(row, *_ends(scenario, place[0]))


def _ends(scenario: Scenario, edge: np.intp) -> list[str]:
    return [scenario.names[end[edge]] for end in scenario.graph.edges]


def _broken(
    scenario: Scenario, now: LocalProblem, place: tuple[np.intp, ...], by: float, limit: float, advice: str, stuck: bool
) -> Finding:
    task, when = scenario.task, "On average over the later rounds" if scenario.law.kind.on_average else "At the end"
    if task.kind == "pairwise" and isinstance(scenario.edge_constraint.own, Agreement):
        apart, (one, other) = np.sqrt(2 * by), _ends(scenario, place[0])  # g is half the squared distance
        text = f"{one} and {other} still disagree about {task.targets[place[1]]} by {number(apart)}"
        return Finding("disagreement", f"{when}, {text}, and the limit is {number(2 * limit / apart)}. {advice}", stuck)
    text = f"{when}, {_row(scenario, place)} is still broken by {number(by)}, and the limit is {number(limit)}."
    return Finding("constraints", f"{text} {advice}", stuck)
