"""Findings about agents that were held or stuck, or robots that are not where they should be."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import counted, finite, number
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.results.scores.bodies import BodyScores
from dolo_ros.results.scores.stoppages import RoundCount, Stoppages
from dolo_ros.results.verdict.advice import when_short
from dolo_ros.results.verdict.findings import Finding
from dolo_ros.robots.poses.faults import REASONS

MOST_HOLDS = 5  # the longest, so that a fault of the whole fleet does not bury the other findings


def stoppage_findings(scenario: Scenario, stoppages: Stoppages) -> Iterator[Finding]:
    held = stoppages.held
    for (agent, fault), rounds in held.rounds.most_common(MOST_HOLDS):
        when = f"for {counted(rounds, 'round')} from round {held.first[agent, fault]:,}"
        found, advice = REASONS[fault]
        doubt = "Its recorded positions may be wrong. " if fault.is_lie else ""
        yield Finding("held", f"{scenario.names[agent]} was held still {when}: {found}. {doubt}{advice}.")
    if stoppages.stuck.rounds:
        yield _no_decision(scenario, stoppages.stuck)


def _no_decision(scenario: Scenario, stuck: RoundCount[int]) -> Finding:
    agent, rounds = stuck.rounds.most_common(1)[0]
    others = len(stuck.rounds) - 1
    likewise = f" So did {counted(others, 'other agent')}." if others else ""
    text = (
        f"The solver found no decision for {scenario.names[agent]} in {counted(rounds, 'round')} from round "
        f"{stuck.first[agent]:,}, so it kept its last good one.{likewise} Check that its own constraints "
        "can be kept with those rounds' inputs, and that its cost has a least value."
    )
    return Finding("solver", text)


def robot_findings(scenario: Scenario, summary: Mapping[str, Any], scores: BodyScores) -> Iterator[Finding]:
    if summary["status"] == "complete" and np.any(scores.short_by != 0):
        yield _not_arrived(scenario, summary, scores.short_by)
    body = scenario.body
    off = finite(summary.get("off_course"))
    if body and off and off > body.tolerance:
        advice = when_short(scenario, "Try more rounds or a longer step, and see in the report if it is blocked.")
        text = (
            f"A robot ended {number(off)} m from where its decision says it should be, and the limit is "
            f"{number(body.tolerance)} m. {advice}"
        )
        yield Finding("off_course", text)


def _not_arrived(scenario: Scenario, summary: Mapping[str, Any], short_by: Floats) -> Finding:
    robots = len(short_by)
    missing = np.count_nonzero(short_by != 0)
    absent = np.isnan(short_by)
    arrived = summary.get("arrived", robots - missing)
    sentences = [f"Only {arrived} of {counted(robots, 'robot')} reached their goals."]
    if absent.any():
        sentences.append(f"The agent of {scenario.names[int(absent.argmax())]} stopped early; lives.csv says when.")
    if missing > absent.sum():
        furthest = int(np.nanargmax(short_by))
        sentences.append(f"{scenario.names[furthest]} is still {number(short_by[furthest])} m from its goal.")
        down = int((scenario.failures.for_good | absent).sum())
        if 2 * down >= robots:
            advice = f"Robots drive only while more than half of the fleet is running, and {down} had stopped."
        else:
            advice = when_short(scenario, "Try more rounds, and see in the report whether its way is blocked.")
        sentences.append(advice)
    return Finding("arrival", " ".join(sentences), failed=True)
