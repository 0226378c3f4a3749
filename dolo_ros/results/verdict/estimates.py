"""Whether estimates of things that move can be believed."""

from collections.abc import Iterator

from dolo_ros.common.wording import counted, number, percent
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.parts.scores import limit_of
from dolo_ros.results.scores.estimates import EstimateScores
from dolo_ros.results.verdict.advice import try_links
from dolo_ros.results.verdict.findings import Finding
from dolo_ros.tasks.estimating import Estimating

MOST_SHARE = 0.2  # of sightings or rounds in which something may be amiss, as it is while a filter starts
MOST_NOISE = 0.15  # radians. A bearing that misses by more suggests a wrong pose, clock or frame


def estimate_findings(scenario: Scenario, task: Estimating, scores: EstimateScores) -> Iterator[Finding]:
    if not scenario.beliefs:
        text = (
            f"The answer could not be checked, because {scenario.law.name} gives no covariance. "
            "Compare its error with that of law.name: relay."
        )
        yield Finding("unchecked", text)
        return
    if not scores.used_a_sighting:
        text = "No sighting was used in the whole run. Check the sightings' topics and labels, with `dolo doctor`."
        yield Finding("unseen", text, failed=True)
    check_inputs = _links_first(scenario, _suspect_inputs(task))
    more_links = try_links(scenario) if scenario.law.alone else "Try more links, or a longer law.horizon."
    yield from _surprised(scenario, scores, check_inputs)
    yield from _vague(scenario, task, scores, more_links)
    yield from _disagrees(scenario, scores, more_links)
    yield from _noise(scenario, scores, check_inputs)
    yield from _coverage(scores, _links_first(scenario, "Look for a bias in the poses or the truth's times."))


def _suspect_inputs(task: Estimating) -> str:
    advice = "Check the poses, the clocks, and the frames and labels of the sightings"
    if task.targets:
        return f"{advice}."
    return f"{advice}, and task.starts and the landmarks. A noisy sensor needs larger task.*_noise."


def _links_first(scenario: Scenario, advice: str) -> str:
    """An agent that has only its own sightings can go wrong with sound inputs."""
    if not scenario.law.alone:
        return advice
    return f"{try_links(scenario)} If that does not help, {advice[0].lower()}{advice[1:]}"


def _surprised(scenario: Scenario, scores: EstimateScores, advice: str) -> Iterator[Finding]:
    agent, share = scores.worst("surprised", "lately")
    if share > MOST_SHARE:
        text = f"{percent(share)} of the sightings are far from where {scenario.names[agent]} expected them"
        yield Finding("surprised", f"{text}, and the limit is {percent(MOST_SHARE)}. {advice}")


def _vague(scenario: Scenario, task: Estimating, scores: EstimateScores, advice: str) -> Iterator[Finding]:
    agent, share = scores.worst("vague")
    if share > MOST_SHARE:
        text = (
            f"{scenario.names[agent]} was unsure by more than {number(task.vague)} m for {percent(share)} of the time, "
            f"and the limit is {percent(MOST_SHARE)}. It needs more sightings, or ones from other sides. {advice}"
        )
        yield Finding("vague", text)


def _disagrees(scenario: Scenario, scores: EstimateScores, advice: str) -> Iterator[Finding]:
    agent, share = scores.worst("disagrees")
    if share > MOST_SHARE:
        text = (
            f"{scenario.names[agent]} and its neighbours disagree beyond their ellipses for {percent(share)} of the "
            f"time, and the limit is {percent(MOST_SHARE)}. {advice}"
        )
        yield Finding("disagrees", text)


def _noise(scenario: Scenario, scores: EstimateScores, advice: str) -> Iterator[Finding]:
    agent, noise = scores.worst("noise")
    if noise > MOST_NOISE:
        text = f"{scenario.names[agent]}'s bearings miss by {number(noise)} rad, and the limit is {MOST_NOISE} rad."
        yield Finding("noise", f"{text} {advice}")


def _coverage(scores: EstimateScores, advice: str) -> Iterator[Finding]:
    coverage = scores.mean("coverage")
    least = limit_of("coverage", {})
    if least and coverage < least:
        text = f"Only {percent(coverage)} of the true positions lie inside their 95% ellipses"
        yield Finding("coverage", f"{text}, and the limit is {percent(least)}. {advice}")


def motion_findings(scenario: Scenario, scores: EstimateScores) -> Iterator[Finding]:
    strays = scores.stillness.strays() if scores.stillness else None
    if not strays:
        return
    furthest = max(strays, key=lambda target: strays[target][0])
    moved, limit = strays[furthest]
    text = (
        f"The sightings show that {counted(len(strays), 'target')} moved: {scenario.task.targets[furthest]!r} by "
        f"{number(moved)} m from its middle, and the limit is {number(limit)} m. Set task.moving to true."
    )
    yield Finding("moving", text, failed=True)
