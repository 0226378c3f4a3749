"""Findings about agents that were held or stuck, or robots that are not where they should be."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import counted, finite, number
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.results.scores.bodies import BodyScores
from dolo_ros.results.verdict.findings import Finding
from dolo_ros.robots.status import REASONS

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
    if summary["status"] == "complete" and np.any(scores.short_by != 0):
        yield _not_arrived(scenario, summary, scores.short_by)
    body, off = scenario.body, finite(summary.get("off_course"))
    if body and off and off > body.tolerance:
        text = (
            f"A robot ended {number(off)} m from where its decision says it should be, and the limit is "
            f"{number(body.tolerance)} m. Try more rounds or a longer step, and see in the report if it is blocked."
        )
        yield Finding("off_course", text)


def _not_arrived(scenario: Scenario, summary: Mapping[str, Any], short_by: Floats) -> Finding:
    missing, absent = np.flatnonzero(short_by != 0), np.isnan(short_by)
    arrived = summary.get("arrived", len(short_by) - len(missing))
    text = f"Only {arrived} of {counted(len(short_by), 'robot')} reached their goals. "
    if absent.any():
        text += f"The agent of {scenario.names[int(absent.argmax())]} stopped early; lives.csv says when. "
    if len(missing) > absent.sum():
        furthest = int(np.nanargmax(short_by))
        text += f"{scenario.names[furthest]} is still {number(short_by[furthest])} m from its goal. "
        if 2 * (down := int((scenario.failures.for_good | absent).sum())) >= len(short_by):
            text += f"Robots drive only while more than half of the fleet is running, and {down} had stopped."
        else:
            text += "Try more rounds, and see in the report whether its way is blocked."
    return Finding("arrival", text.strip(), True)
