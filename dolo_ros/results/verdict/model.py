"""Whether a model's last decisions keep its constraints and are its optimum, in the user's own names."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, ratio
from dolo_ros.common.wording import told_apart
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.model import central
from dolo_ros.optimization.model.functions import ModelCost, ModelSums
from dolo_ros.optimization.model.program import ProximalSolver
from dolo_ros.optimization.model.slopes import Function, steepest
from dolo_ros.optimization.problem.costs import NoComparator
from dolo_ros.results.verdict.advice import when_unsettled
from dolo_ros.results.verdict.answer import DISTANCE, LOOSE, ROUNDING, STRICT, TINY, least_length, no_optimum
from dolo_ros.results.verdict.findings import Finding
from dolo_ros.results.verdict.optimum import TIE_BREAK
from dolo_ros.results.verdict.samples import Sample, Samples, stands_still
from dolo_ros.tasks.model import Model

SOLVER_ERROR = 1e-6  # of a length: ties that move an agent by less do not bind
SOLVER_ROUNDING = 1e-7  # of the decisions' magnitude: a travel or a size below this is the solver's noise


def check_model(scenario: Scenario, model: Model, samples: Samples) -> Iterator[Finding]:
    try:
        check = ModelCheck(scenario, model, samples)
        if finding := check.constraints() or check.cost() or check.distance():
            yield finding
    except NoComparator as reason:
        last = samples.recent()[-1]
        g = _constraint_values(scenario, model, last.data, last.x)
        broken = ""
        if g.max() > 0:
            worst = _constraint_names(scenario, model)[int(np.argmax(g))]
            broken = f"At the end, {worst} was broken by {told_apart(g.max(), 0)[0]}. "
        yield no_optimum(reason, broken)


class ModelCheck:
    """Compares the last decisions with the central solution of their round."""

    def __init__(self, scenario: Scenario, model: Model, samples: Samples) -> None:
        recent = samples.recent()
        self.scenario = scenario
        self.model = model
        self.last = recent[-1]
        self.still = stands_still(recent)
        strict = self.still and not scenario.law.kind.on_average
        self.share = STRICT if strict else LOOSE

        self.round_cost = ModelCost(model.fleet, self.last.data)
        self.cheapest = central.optimum(model.fleet, self.last.data[None], np.ones(1))
        assert samples.first_x is not None
        self.lengths = _lengths(model, self.last.data, np.nan_to_num(samples.first_x), self.cheapest)
        slopes = steepest(self.round_cost.as_row, self.cheapest, self.lengths)[:, 0]
        self.stake = float((slopes * self.lengths).sum())  # the change in cost if each decision moves by its length

        # Nobody sees a round ahead, so a fleet may be as far off as the optimum of a little earlier would be.
        self.best = self._nearest_optimum(self.last)
        self.earlier_best = self.best if self.still else self._nearest_optimum(recent[-2])

    def _nearest_optimum(self, sample: Sample) -> Floats:
        optimum = partial(central.optimum, self.model.fleet, sample.data[None], np.ones(1))
        stake_of_each = self.stake / self.lengths.size or 1.0
        stiffness = TIE_BREAK * stake_of_each / self.lengths**2
        try:
            return optimum((stiffness, self.last.x))
        except NoComparator:  # the pull can upset the solver, and matters only where there are several optima
            return optimum()

    def constraints(self) -> Finding | None:
        scenario = self.scenario
        model = self.model
        data = self.last.data
        g = _constraint_values(scenario, model, data, self.last.x)
        excused = np.maximum(_constraint_values(scenario, model, data, self.earlier_best), 0)
        limits = self.share * _leverage(scenario, model, data, self.best, self.lengths) + excused
        if np.all(g <= limits):
            return None
        times_the_limit = np.nan_to_num(ratio(g, limits + TINY), nan=np.inf)
        row = int(np.argmax(times_the_limit))
        name = _constraint_names(scenario, model)[row]
        by, limit = told_apart(g[row], limits[row])
        return self._finding("constraints", f"At the end, {name} is still broken by {by}", limit)

    def cost(self) -> Finding | None:
        extra = 0.0
        if self.still:
            extra = float(np.sum(self.round_cost.value(self.last.x) - self.round_cost.value(self.cheapest)))
        allowed = self.share * self.stake
        if extra <= allowed + ROUNDING:
            return None
        by, limit = told_apart(extra, allowed)
        return self._finding("optimum", f"A round costs {by} more than the optimum does", limit)

    def distance(self) -> Finding | None:
        lengths = self.lengths
        off = np.abs(self.last.x - self.best)
        drift = (np.abs(self.earlier_best - self.best) / lengths).max()
        allowed = DISTANCE * self.share * lengths + drift * lengths
        if not np.any(off > allowed):
            return None
        agent, entry = np.unravel_index(np.argmax(off / allowed), off.shape)
        places = self.model.fleet.parts[agent].places
        name = next(name for name, entries in places.items() if entry in entries)
        by, limit = told_apart(off[agent, entry], allowed[agent, entry])
        text = f"The decision {name!r} of {self.scenario.names[agent]} is about {by} from the optimum"
        return self._finding("optimum", text, limit)

    def _finding(self, kind: str, what: str, limit: str) -> Finding:
        return Finding(kind, f"{what}, and the limit is {limit}. {when_unsettled(self.scenario)}")


def _lengths(model: Model, data: Floats, first: Floats, best: Floats) -> Floats:
    """(agents, dim): a length for each entry of each name, since decisions come in different units.

    It is never more than the ties move the agents from what each would choose alone, which no far origin inflates.
    """
    half_widths = model.fleet.half_widths(data)
    alone = _alone(model, data, best, precise=True)
    # Where a cost is flat at a bound, the solver stops well short of it. A rougher solve shows by how much.
    error = best - central.optimum(model.fleet, data[None], np.ones(1), precise=False)
    error_alone = alone - _alone(model, data, best, precise=False)
    tolerated = _within_tolerance(model, data, best)
    largest = float(np.abs(best).max())

    lengths = np.ones(best.shape)
    for at in _like_entries(model):
        travel = _root_mean_square(best[at] - first[at])
        size = _root_mean_square(best[at])
        moved = _root_mean_square(best[at] - alone[at])
        blur = _root_mean_square(error[at])
        half_width = float(np.median(half_widths[at]))

        magnitude = min(largest + moved / 10 + 1, half_width)  # of the numbers in the solver, even if `best` is 0
        noise = max(blur, SOLVER_ROUNDING * magnitude)
        length = least_length(half_width, travel if travel > noise else 0.0, size if size > noise else 0.0)
        if moved > SOLVER_ERROR * length:
            # Ties that barely bind must not ask for more digits than the solver has, or than a robot can use.
            solvable = max(blur, _root_mean_square(error_alone[at])) / STRICT
            usable = float(np.median(tolerated[at]))
            length = min(length, max(moved, solvable, usable))
        lengths[at] = length
    return lengths


def _like_entries(model: Model) -> list[tuple[Ints, ...]]:
    """For each entry of each named decision: the agents that have it, and where it stands in their rows."""
    places = defaultdict(list)
    for agent, part in enumerate(model.fleet.parts):
        for name, entries in part.places.items():
            for k, entry in enumerate(entries.tolist()):
                places[name, k].append((agent, entry))
    return [tuple(np.array(listed).T) for listed in places.values()]


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _within_tolerance(model: Model, data: Floats, best: Floats) -> Floats:
    """(agents, dim): the change that moves a robot's destination by its tolerance, or 0 where none does."""
    if model.body is None:
        return np.zeros(best.shape)
    slopes = steepest(partial(model.destination, data), best, np.ones(best.shape)).max(axis=1)
    return ratio(model.options.tolerance, slopes)


def _alone(model: Model, data: Floats, best: Floats, precise: bool) -> Floats:
    """What each agent would choose with no ties; or the fleet's optimum, if its cost would have no least value."""
    alone = best.copy()
    for own, part, row in zip(alone, model.fleet.parts, data):
        conic = part.conic(row)
        no_pull = np.zeros((2, len(conic.columns)))
        status, y = ProximalSolver(precise).solve(conic, *no_pull)
        if status == "solved":
            own[: part.dim] = y[: part.dim]
    return alone


def _constraint_values(scenario: Scenario, model: Model, data: Floats, x: Floats) -> Floats:
    """The shares' rows, and then each edge's."""
    i, j = scenario.graph.edges
    shared = model.coupling(data).value(x).sum(axis=0)
    on_edges = model.pairwise_in_rounds(i, j, data).value(x[i], x[j])
    return np.append(shared, on_edges)


def _constraint_names(scenario: Scenario, model: Model) -> list[str]:
    """For the same rows. An equality has a second row, for its other side."""
    fleet = model.fleet
    rows = [*range(len(fleet.equal)), *np.flatnonzero(fleet.equal).tolist()]
    names = [fleet.row_name(row) for row in rows] or ["nothing"]
    for i, j in _edge_ends(scenario):
        wheres = list(fleet.edges.wheres(i, j))
        for row in range(fleet.edges.rows):
            where = wheres[row] if row < len(wheres) else ""
            names.append(f"the constraint between {scenario.names[i]} and {scenario.names[j]} ({where})")
    return names


def _leverage(scenario: Scenario, model: Model, data: Floats, x: Floats, lengths: Floats) -> Floats:
    """For the same rows: how much each changes if every decision in it moves by its length."""

    def change(function: Function, at: Floats, steps: Floats) -> Floats:
        return (steepest(function, at, steps) * steps[..., None, :]).sum(axis=-1)

    def on_edge(i: int, j: int, both: Floats) -> Floats:
        return model.fleet.edges.value(i, j, both[..., : model.dim], both[..., model.dim :], data)

    changes = [change(ModelSums(model.fleet, data).value, x, lengths).sum(axis=0)]
    for i, j in _edge_ends(scenario):
        changes.append(change(partial(on_edge, i, j), x[[i, j]].ravel(), lengths[[i, j]].ravel()))
    return np.concatenate(changes)


def _edge_ends(scenario: Scenario) -> Iterator[tuple[int, int]]:
    i, j = scenario.graph.edges
    return zip(i.tolist(), j.tolist())
