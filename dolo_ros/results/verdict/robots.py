"""Findings about agents that were held or stuck, or robots that are not where they should be."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import counted, finite, number
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.results.scores.bodies import BodyScores
from dolo_ros.results.scores.stoppages import Stoppages
from dolo_ros.results.verdict.findings import Finding
from dolo_ros.robots.poses.faults import REASONS

MOST_HOLDS = 5


def stoppage_findings(scenario: Scenario, stoppages: Stoppages) -> Iterator[Finding]:
    held = stoppages.held
    for (agent, fault), rounds in held.rounds.most_common(MOST_HOLDS):
        when = f"for {counted(rounds, 'round')} from round {held.first[agent, fault]:,}"
        found, advice = REASONS[fault]
        doubt = "Its recorded positions may be wrong. " if fault.is_lie else ""
        yield Finding("held", f"{scenario.names[agent]} was held still {when}: {found}. {doubt}{advice}.")
    stuck = stoppages.stuck
    for agent, rounds in stuck.rounds.most_common(1):
        others = f" So did {counted(len(stuck.rounds) - 1, 'other agent')}." if len(stuck.rounds) > 1 else ""
        text = (
            f"The solver found no decision for {scenario.names[agent]} in {counted(rounds, 'round')} from round "
            f"{stuck.first[agent]:,}, so it kept its last good one.{others} Check that its own constraints "
            "can be kept with those rounds' inputs, and that its cost has a least value."
        )
        yield Finding("solver", text)


def robot_findings(scenario: Scenario, summary: Mapping[str, Any], scores: BodyScores) -> Iterator[Finding]:
    if summary["status"] == "complete" and np.any(scores.short_by != 0):
        yield _not_arrived(scenario, summary, scores.short_by)
    body = scenario.body
    off = finite(summary.get("off_course"))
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
