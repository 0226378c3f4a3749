"""Findings about agents that were held or stuck, or that are not where their decisions say."""

from collections.abc import Iterator, Mapping
from typing import Any

from dolo_ros.motion.status import REASONS
from dolo_ros.scenario.scenario import Scenario
from dolo_ros.scoring.bodies import BodyScores
from dolo_ros.verdict.findings import Finding
from dolo_ros.wording import counted, finite, number

MOST_HOLDS = 5


def robot_findings(scenario: Scenario, summary: Mapping[str, Any], scores: BodyScores) -> Iterator[Finding]:
    faults = [(agent, hold) for (agent, hold), _ in scores.held_for.most_common() if hold in REASONS]
    for agent, hold in faults[:MOST_HOLDS]:
        when = f"for {counted(scores.held_for[agent, hold], 'round')} from round {scores.held_from[agent, hold]:,}"
        found, advice = REASONS[hold]
        doubt = "Its recorded positions may be wrong. " * hold.is_lie
        yield Finding("held", f"{scenario.names[agent]} was held still {when}: {found}. {doubt}{advice}.")
    for agent, rounds in scores.stuck_for.most_common(1):
        others = f" So did {counted(len(scores.stuck_for) - 1, 'other agent')}." * (len(scores.stuck_for) > 1)
        text = (
            f"The solver found no decision for {scenario.names[agent]} in {counted(rounds, 'round')} from round "
            f"{scores.stuck_from[agent]:,}, so it kept its last good one.{others} Check that its own constraints "
            "can be kept with those rounds' inputs, and that its cost has a least value."
        )
        yield Finding("solver", text)
    body, off = scenario.body, finite(summary.get("off_course"))
    if body and off and off > body.tolerance:
        text = (
            f"A robot ended {number(off)} m from where its decision says it should be, and the limit is "
            f"{number(body.tolerance)} m. Try more rounds or a longer step, and see in the report if it is blocked."
        )
        yield Finding("off_course", text)
