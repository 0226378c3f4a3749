"""All findings about a run so far."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Bools
from dolo_ros.common.wording import counted
from dolo_ros.engine.scenario.checks import IN_PIECES
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.results.scores.delivery import Delivery
from dolo_ros.results.scores.scorer import Scorer
from dolo_ros.results.verdict.advice import when_short
from dolo_ros.results.verdict.answer import check_answer
from dolo_ros.results.verdict.estimates import estimate_findings, motion_findings
from dolo_ros.results.verdict.findings import Finding, broken_limits
from dolo_ros.results.verdict.robots import robot_findings, stoppage_findings
from dolo_ros.results.verdict.samples import Samples
from dolo_ros.tasks.estimating import Estimating

MOST_WARNINGS = 20  # so that a bad input file does not bury the other findings


def findings_of(
    scenario: Scenario, summary: Mapping[str, Any], samples: Samples, scorer: Scorer, delivery: Delivery
) -> list[Finding]:
    """Robots with goals are judged by getting there safely, and any other fleet by its decisions."""
    found = [
        *stoppage_findings(scenario, scorer.stoppages),
        *robot_findings(scenario, summary, scorer.bodies),
        *broken_limits(summary, advise=partial(when_short, scenario)),
    ]
    has_answer = samples.last is not None and summary["status"] != "diverged"
    judged_by_answer = "arrived" not in scenario.task.measures
    if has_answer and judged_by_answer:
        with np.errstate(all="ignore"):
            found += _answer(scenario, samples, scorer)
    if has_answer and (judged_by_answer or found):
        found = [*_pieces(scenario, delivery, summary["rounds"]), *found]
    return found + _warnings(scenario)


def _answer(scenario: Scenario, samples: Samples, scorer: Scorer) -> list[Finding]:
    if absence := _absence(scenario, samples):
        return [absence]
    if isinstance(scenario.task, Estimating) and scenario.task.beliefs:
        return list(estimate_findings(scenario, scenario.task, scorer.estimates))
    if moving := list(motion_findings(scenario, scorer.estimates)):
        return moving
    if scenario.model:
        from dolo_ros.results.verdict.model import check_model  # it needs CVXPY, which is optional

        return list(check_model(scenario, scenario.model, samples))
    return list(check_answer(scenario, samples, scorer.violation.latest[-1]))


def _absence(scenario: Scenario, samples: Samples) -> Finding | None:
    def some(agents: Bools) -> str:
        return f"{agents.sum():,} of {len(scenario.names):,} agents, such as {scenario.names[agents.argmax()]}"

    absent = np.isnan(samples.recent()[-1].x[:, 0])
    if absent.any():
        text = (
            f"{some(absent)}, played no last round, so the answer is not that of the whole fleet. "
            "See lives.csv for when each was heard."
        )
        return Finding("absent", text)
    failed = scenario.failures.for_good
    if failed.any():
        text = (
            f"{some(failed)}, had failed for good, so the answer is not that of the whole fleet, and was not checked. "
            "Judge it from the report."
        )
        return Finding("absent", text)
    return None


def _pieces(scenario: Scenario, delivery: Delivery, rounds: int) -> Iterator[Finding]:
    piece_of = scenario.graph.piece_of(delivery.working(rounds))
    running = ~scenario.failures.for_good
    pieces = np.unique(piece_of[running])
    if len(pieces) <= 1 or scenario.law.kind.centralised:
        return
    largest = np.bincount(piece_of).argmax()
    apart = np.flatnonzero((piece_of != largest) & running)
    text = (
        f"The fleet ended in {len(pieces):,} pieces that do not hear each other, and it must be in one: "
        f"{counted(len(apart), 'agent')}, such as {scenario.names[apart[0]]}, lost touch with the rest. "
        "Check the graph and the network, or add links."
    )
    yield Finding("pieces", text, failed=True)


def _warnings(scenario: Scenario) -> list[Finding]:
    """A graph in pieces has a finding of its own."""
    warnings = [text for text in scenario.warnings if not text.startswith(IN_PIECES)]
    return [Finding("input", f"The scenario gave a warning: {text}.") for text in warnings[:MOST_WARNINGS]]
