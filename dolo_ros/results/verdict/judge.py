"""All findings about a run so far."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dolo_ros.common.wording import counted
from dolo_ros.engine.scenario.checks import IN_PIECES
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.results.scores.delivery import Delivery
from dolo_ros.results.scores.scorer import Scorer
from dolo_ros.results.verdict.answer import check_answer
from dolo_ros.results.verdict.estimates import estimate_findings, motion_findings
from dolo_ros.results.verdict.findings import Finding, broken_limits
from dolo_ros.results.verdict.robots import robot_findings, stoppage_findings
from dolo_ros.results.verdict.samples import Samples
from dolo_ros.tasks.estimating import Estimating

MOST_WARNINGS = 20


def findings_of(
    scenario: Scenario, summary: Mapping[str, Any], samples: Samples, scorer: Scorer, delivery: Delivery
) -> list[Finding]:
    """Robots with goals are judged by getting there safely, and any other fleet by its decisions."""
    found = [
        *stoppage_findings(scenario, scorer.stoppages),
        *robot_findings(scenario, summary, scorer.bodies),
        *broken_limits(summary),
    ]
    if samples.last and summary["status"] != "diverged":
        if "arrived" not in scenario.task.measures:
            with np.errstate(all="ignore"):
                found += _answer(scenario, samples, scorer)
        if found or "arrived" not in scenario.task.measures:
            found = [*_pieces(scenario, delivery, summary["rounds"]), *found]
    warnings = [text for text in scenario.warnings if not text.startswith(IN_PIECES)][:MOST_WARNINGS]
    return found + [Finding("input", f"The scenario gave a warning: {text}.") for text in warnings]


def _answer(scenario: Scenario, samples: Samples, scorer: Scorer) -> Iterator[Finding]:
    names = scenario.names
    if len(absent := np.flatnonzero(np.isnan(samples.recent()[-1].x[:, 0]))):
        text = f"{len(absent):,} of {len(names):,} agents, such as {names[absent[0]]}, played no last round, so the "
        yield Finding("absent", text + "answer is not that of the whole fleet. See lives.csv for when each was heard.")
    elif len(off := np.flatnonzero(scenario.failures.for_good)):
        text = f"{len(off):,} of {len(names):,} agents, such as {names[off[0]]}, had failed for good, so the answer "
        yield Finding("absent", text + "is not that of the whole fleet, and was not checked. Judge it from the report.")
    elif isinstance(scenario.task, Estimating) and scenario.task.beliefs:
        yield from estimate_findings(scenario, scenario.task, scorer.estimates)
    elif moving := list(motion_findings(scenario, scorer.estimates)):
        yield from moving
    elif scenario.model:
        from dolo_ros.results.verdict.model import check_model

        yield from check_model(scenario, scenario.model, samples)
    else:
        yield from check_answer(scenario, samples, scorer.violation.latest[-1])


def _pieces(scenario: Scenario, delivery: Delivery, rounds: int) -> Iterator[Finding]:
    labels = scenario.graph.piece_of(delivery.working(rounds))
    pieces = np.unique(labels[~scenario.failures.for_good])
    if len(pieces) > 1 and not scenario.law.kind.centralised:
        apart = np.flatnonzero((labels != np.bincount(labels).argmax()) & ~scenario.failures.for_good)
        text = (
            f"The fleet ended in {len(pieces):,} pieces that do not hear each other, and it must be in one: "
            f"{counted(len(apart), 'agent')}, such as {scenario.names[apart[0]]}, lost touch with the rest. "
        )
        yield Finding("pieces", text + "Check the graph and the network, or add links.", True)
