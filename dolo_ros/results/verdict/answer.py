"""Whether the last decisions keep the constraints, and are the optimum."""

from collections.abc import Iterator

import numpy as np

from dolo_ros.common.arrays import Floats, norm, positive, ratio
from dolo_ros.common.wording import number
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.constraints import Agreement
from dolo_ros.optimization.problem.costs import INFEASIBLE, NoComparator
from dolo_ros.results.verdict.advice import when_unsettled
from dolo_ros.results.verdict.findings import Finding
from dolo_ros.results.verdict.optimum import LocalProblem
from dolo_ros.results.verdict.samples import Samples, stands_still, typical_size

# Limits are shares of the problem's length, so that units do not matter.
STRICT = 2e-4  # for a problem that stands still
LOOSE = 2e-2  # for one that changes, or is solved on average
DISTANCE = 5  # times those, since a cost hardly changes near its optimum
GROSS = 25  # times a limit: decisions that stop so far off are wrong, and not merely slow
DRIFT_EXCUSED = 0.25  # of the optimum's drift, since a fleet should trail in cost more than in its constraints

MOST_TIGHTENING = 1e-6  # of a limit, by a constraint with next to no room, which no law could keep so exactly
ROUNDING = 1e-12  # of a value, which is no breach
TINY = 1e-300  # added to a limit of 0, so that any breach of it ranks as the worst
AT_ORIGIN = 1e-3  # an answer this small beside the travel and the sets gives no length
NO_TRAVEL = 1e-9  # a travel this small beside the answer is only rounding

Row = tuple[np.intp, ...]  # of a constraint: (row) if it is shared, and otherwise (edge, row)


def check_answer(scenario: Scenario, samples: Samples, sums: Floats) -> Iterator[Finding]:
    """`sums` holds each constraint's Σ g over the whole run."""
    recent = samples.recent()
    still = samples.memory is None and stands_still(recent)
    checked = recent[-1:] if still else recent
    problems: list[LocalProblem] = []
    try:
        problems = [LocalProblem.of(scenario, sample) for sample in checked]
        check = AnswerCheck(scenario, samples, problems, still)
        if finding := check.constraints(sums) or check.cost() or check.distance():
            yield finding
    except NoComparator as reason:
        broken = problems and np.any(problems[-1].g > 0)
        yield no_optimum(reason, f"{_worst_row(scenario, problems[-1])} " if broken else "")


def no_optimum(reason: NoComparator, broken: str) -> Finding:
    """`broken` is a sentence on the worst of the constraints that the last decisions break, or is empty."""
    if str(reason) == INFEASIBLE:
        text = f"The problem is infeasible: no decisions meet all constraints. {broken}"
        return Finding("infeasible", text + "Loosen the constraints, or the agents' bounds.", failed=True)
    return Finding("unchecked", f"The answer could not be checked, because {reason}. {broken}Judge it from the report.")


class AnswerCheck:
    """Compares the decisions of some late rounds with the optimum of each."""

    def __init__(self, scenario: Scenario, samples: Samples, problems: list[LocalProblem], still: bool) -> None:
        self.scenario = scenario
        self.samples = samples
        self.problems = problems
        self.still = still
        self.now = problems[-1]
        self.last = self.now.sample

        sets = float(np.median(scenario.task.space.sizes))
        self.solver_unit = least_length(sets, samples.travel, typical_size(self.last.x))
        self.optima = np.array([problem.optimum(self.solver_unit) for problem in problems])
        self.best = self.optima[-1]
        self.length = least_length(sets, samples.travel, typical_size(self.best))

        self.strict = still and not scenario.law.kind.on_average
        self.share = STRICT if self.strict else LOOSE
        # Nobody sees a round ahead, so a fleet may be as far off as the optimum of a little earlier would be.
        moves = [norm(move).max() for move in np.diff(self.optima, axis=0)]
        self.drift = float(np.mean(moves)) if moves else 0.0

    @property
    def stopped(self) -> bool:
        """Whether neither the problem nor the decisions have changed lately."""
        earlier = self.samples.recent()[0]
        if not self.still or earlier is self.last:
            return False
        return bool(norm(self.last.x - earlier.x).max() < DISTANCE * STRICT * self.length)

    def constraints(self, sums: Floats) -> Finding | None:
        breach = self._breach(sums)
        allowed = self._allowed_breach()
        rounding = ROUNDING * np.abs(self.now.g).max(initial=0)
        if not np.any(breach > allowed + rounding):
            return None
        row = _worst(breach, allowed)
        stuck = self.stopped and breach[row] > GROSS * allowed[row]
        return _broken(self.scenario, row, breach[row], allowed[row], stuck)

    def _breach(self, sums: Floats) -> Floats:
        if not self.scenario.law.kind.on_average:
            return np.mean([positive(problem.g) for problem in self.problems], axis=0)
        since, sums_before = self.samples.sums[0] if self.last.round > 1 else (0, 0.0)
        return (sums - sums_before) / (self.last.round - since)

    def _allowed_breach(self) -> Floats:
        excused = 0.0 if self.scenario.law.kind.on_average else DRIFT_EXCUSED * self.drift
        leverage = np.mean([problem.leverage() for problem in self.problems], axis=0)
        allowed = leverage * (self.share * self.length + excused)
        if not self.strict:
            return allowed
        room = self.now.room()
        within_room = np.clip(LOOSE * room, MOST_TIGHTENING * allowed, allowed)
        return np.where(room > 0, within_room, allowed)

    def cost(self) -> Finding | None:
        now = self.now
        extra = 0.0
        if self.still:
            # The nearest optimum misses a gentle slope that runs a long way.
            cheapest = now.optimum(self.solver_unit, tie_break=0) if now.exact else self.best
            extra = now.paid(self.last.x, cheapest)
        limit = self.share * now.stake(self.best, self.length)
        if extra > limit:
            stuck = self.stopped and extra > GROSS * limit
            text = f"A round costs {number(extra)} more than the optimum does, and the limit is {number(limit)}."
            return Finding("optimum", f"{text} {when_unsettled(self.scenario, stuck)}", failed=stuck)
        return None

    def distance(self) -> Finding | None:
        furthest = [norm(problem.sample.x - best).max() for problem, best in zip(self.problems, self.optima)]
        distance = float(np.mean(furthest))
        limit = DISTANCE * self.share * self.length + self.drift
        if distance > limit:
            agent = self.scenario.names[int(np.argmax(norm(self.last.x - self.best)))]
            text = f"The decision of {agent} is about {number(distance)} from the optimum"
            return Finding("optimum", f"{text}, and the limit is {number(limit)}. {when_unsettled(self.scenario)}")
        return None


def least_length(sets: float, travel: float, size: float) -> float:
    """The least of how far the decisions travelled, how large they are and how large their sets are."""
    sets = sets or np.inf
    lengths = [sets]
    if size > AT_ORIGIN * min(travel, sets):
        lengths.append(size)
    if travel > NO_TRAVEL * size:
        lengths.append(travel)
    least = min(lengths)
    return least if least < np.inf else 1.0


def _worst(breach: Floats, scale: Floats) -> Row:
    return np.unravel_index(np.argmax(ratio(breach, scale + TINY)), breach.shape)


def _worst_row(scenario: Scenario, problem: LocalProblem) -> str:
    row = _worst(problem.g, problem.leverage())
    return f"At the end, {_row_name(scenario, row)} was broken by {number(problem.g[row])}, where the limit is 0."


def _row_name(scenario: Scenario, row: Row) -> str:
    which = f"row {row[-1]} of " if scenario.rows > 1 else ""
    if scenario.task.kind == "coupled":
        return f"{which}the shared constraint"
    one, other = _ends(scenario, row[0])
    return f"{which}the constraint between {one} and {other}"


def _ends(scenario: Scenario, edge: np.intp) -> list[str]:
    return [scenario.names[end[edge]] for end in scenario.graph.edges]


def _broken(scenario: Scenario, row: Row, breach: float, limit: float, stuck: bool) -> Finding:
    task = scenario.task
    when = "On average over the later rounds" if scenario.law.kind.on_average else "At the end"
    advice = when_unsettled(scenario, stuck)
    if task.kind == "pairwise" and isinstance(scenario.edge_constraint.own, Agreement):
        one, other = _ends(scenario, row[0])
        apart = np.sqrt(2 * breach)  # g is half the squared distance
        most_apart = 2 * limit / apart
        text = f"{when}, {one} and {other} still disagree about {task.targets[row[1]]} by {number(apart)}"
        return Finding("disagreement", f"{text}, and the limit is {number(most_apart)}. {advice}", failed=stuck)
    text = f"{when}, {_row_name(scenario, row)} is still broken by {number(breach)}"
    return Finding("constraints", f"{text}, and the limit is {number(limit)}. {advice}", failed=stuck)
