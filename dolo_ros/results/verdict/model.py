"""Whether a model's last decisions keep its constraints and are its optimum, in the user's own names."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dolo_ros.common.arrays import Floats, ratio
from dolo_ros.common.wording import told_apart
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.model import central
from dolo_ros.optimization.model.functions import ModelCost, ModelSums
from dolo_ros.optimization.model.program import ProximalSolver
from dolo_ros.optimization.model.slopes import Function, steepest
from dolo_ros.optimization.problem.costs import NoComparator
from dolo_ros.results.verdict.answer import DISTANCE, LOOSE, STRICT, advice, least_length, no_optimum
from dolo_ros.results.verdict.findings import Finding
from dolo_ros.results.verdict.optimum import TIE_BREAK
from dolo_ros.results.verdict.samples import Sample, Samples
from dolo_ros.tasks.model import Model

SOLVER_ERROR = 1e-6  # of a length


def check_model(scenario: Scenario, model: Model, samples: Samples) -> Iterator[Finding]:
    try:
        yield from _against_optimum(scenario, model, samples)
    except NoComparator as reason:
        last = samples.recent()[-1]
        g, names = _constraints(scenario, model, last.data, last.x)
        worst = f"At the end, {names[int(np.argmax(g))]} was broken by {told_apart(g.max(), 0)[0]}. "
        yield no_optimum(reason, worst if g.max() > 0 else "")


def _against_optimum(scenario: Scenario, model: Model, samples: Samples) -> Iterator[Finding]:
    fleet, recent = model.fleet, samples.recent()
    last, still = recent[-1], all(np.array_equal(each.data, recent[-1].data) for each in recent)
    share, cost = STRICT if still and not scenario.law.kind.on_average else LOOSE, ModelCost(fleet, last.data)
    cheapest = central.optimum(fleet, last.data[None], np.ones(1))
    assert samples.first_x is not None
    lengths = _lengths(model, last, np.nan_to_num(samples.first_x), cheapest)
    stake = float((steepest(cost.as_row, cheapest, lengths)[:, 0] * lengths).sum())

    def nearest_optimum(sample: Sample) -> Floats:
        stiffness = TIE_BREAK * (stake / lengths.size or 1.0) / lengths**2
        try:
            return central.optimum(fleet, sample.data[None], np.ones(1), (stiffness, last.x))
        except NoComparator:  # the pull can upset the solver, and matters only where there are several optima
            return central.optimum(fleet, sample.data[None], np.ones(1))

    # Nobody sees a round ahead, so a fleet may be as far off as the optimum of a little earlier would be.
    best = nearest_optimum(last)
    earlier = best if still else nearest_optimum(recent[-2])
    (g, names), excused = (
        _constraints(scenario, model, last.data, last.x),
        _constraints(scenario, model, last.data, earlier)[0],
    )
    limits = share * _leverage(scenario, model, last.data, best, lengths) + np.maximum(excused, 0)
    hint = advice(scenario, stuck=False)
    if not np.all(g <= limits):
        row = int(np.argmax(np.nan_to_num(ratio(g, limits + 1e-300), nan=np.inf)))
        by, limit = told_apart(g[row], limits[row])
        yield Finding(
            "constraints", f"At the end, {names[row]} is still broken by {by}, and the limit is {limit}. {hint}"
        )
        return
    extra = float(np.sum(cost.value(last.x) - cost.value(cheapest))) if still else 0.0
    off, allowed = (
        np.abs(last.x - best),
        DISTANCE * share * lengths + (np.abs(earlier - best) / lengths).max() * lengths,
    )
    if not extra <= share * stake + 1e-12:
        by, limit = told_apart(extra, share * stake)
        yield Finding("optimum", f"A round costs {by} more than the optimum does, and the limit is {limit}. {hint}")
    elif np.any(off > allowed):
        agent, entry = np.unravel_index(np.argmax(off / allowed), off.shape)
        name = next(name for name, places in fleet.parts[agent].places.items() if entry in places)
        by, limit = told_apart(off[agent, entry], allowed[agent, entry])
        text = f"The decision {name!r} of {scenario.names[agent]} is about {by} from the optimum"
        yield Finding("optimum", f"{text}, and the limit is {limit}. {hint}")


def _lengths(model: Model, last: Sample, first: Floats, best: Floats) -> Floats:
    """(agents, dim): a length for each entry of each name, since decisions come in different units.

    It is never more than the ties move the agents from what each would choose alone, which no far origin inflates.
    """
    fleet, lengths = model.fleet, np.ones(best.shape)
    halves, alone = fleet.half_widths(last.data), _alone(model, last.data, best, precise=True)
    # Where a cost is flat at a bound, the solver stops well short of it. A rougher solve shows by how much.
    rough = central.optimum(fleet, last.data[None], np.ones(1), precise=False)
    errors = best - rough, alone - _alone(model, last.data, best, precise=False)
    tolerated = _within_tolerance(model, last.data, best)
    places: dict[tuple[str, int], list[tuple[int, int]]] = {}
    for agent, part in enumerate(fleet.parts):
        for name, entries in part.places.items():
            for k, entry in enumerate(entries.tolist()):
                places.setdefault((name, k), []).append((agent, entry))
    for listed in places.values():
        at = tuple(np.array(listed).T)
        travel, size, moved, blur, blur_alone = (
            float(np.sqrt(np.mean(each[at] ** 2))) for each in (best - first, best, best - alone, *errors)
        )
        half = float(np.median(halves[at]))
        rounding = max(blur, 1e-7 * min(float(np.abs(best).max()) + moved / 10 + 1, half))
        length = least_length(half, travel * (travel > rounding), size * (size > rounding))
        # Ties that barely bind must not ask for more digits than the solver has, or than a robot can use.
        resolved = max(moved, max(blur, blur_alone) / STRICT, float(np.median(tolerated[at])))
        lengths[at] = min(length, resolved) if moved > SOLVER_ERROR * length else length
    return lengths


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
        found, y = ProximalSolver(precise).solve(conic, *np.zeros((2, len(conic.columns))))
        if found == "solved":
            own[: part.dim] = y[: part.dim]
    return alone


def _constraints(scenario: Scenario, model: Model, data: Floats, x: Floats) -> tuple[Floats, list[str]]:
    """The shares' rows and then each edge's, with their names."""
    fleet, (i, j) = model.fleet, scenario.graph.edges
    rows = [*range(len(fleet.equal)), *np.flatnonzero(fleet.equal).tolist()]
    names = [fleet.row_name(row) for row in rows] or ["nothing"]
    for one, other in zip(i.tolist(), j.tolist()):
        wheres = [*fleet.edges.wheres(one, other), *[""] * fleet.edges.rows][: fleet.edges.rows]
        names += [f"the constraint between {scenario.names[one]} and {scenario.names[other]} ({at})" for at in wheres]
    return np.append(
        model.coupling(data).value(x).sum(axis=0), model.pairwise_in_rounds(i, j, data).value(x[i], x[j])
    ), names


def _leverage(scenario: Scenario, model: Model, data: Floats, x: Floats, lengths: Floats) -> Floats:
    """For the same rows: how much each changes if every decision in it moves by its length."""

    def change(function: Function, at: Floats, steps: Floats) -> Floats:
        return (steepest(function, at, steps) * steps[..., None, :]).sum(axis=-1)

    def on_edge(i: int, j: int, both: Floats) -> Floats:
        return model.fleet.edges.value(i, j, both[..., : model.dim], both[..., model.dim :], data)

    ends = zip(*(each.tolist() for each in scenario.graph.edges))
    of_edges = (change(partial(on_edge, i, j), x[[i, j]].ravel(), lengths[[i, j]].ravel()) for i, j in ends)
    return np.concatenate([change(ModelSums(model.fleet, data).value, x, lengths).sum(axis=0), *of_edges])
