"""Whether estimates of things that move can be believed."""

from collections.abc import Iterator

from dolo_ros.common.wording import counted, number, percent
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.results.scores.estimates import EstimateScores
from dolo_ros.results.verdict.findings import Finding
from dolo_ros.tasks.estimating import Estimating

MOST_SHARE = 0.2  # of sightings or rounds in which something may be amiss
MOST_NOISE = 0.15  # radians
LEAST_COVERAGE = 0.75


def estimate_findings(scenario: Scenario, task: Estimating, scores: EstimateScores) -> Iterator[Finding]:
    if not scenario.beliefs:
        text = f"The answer could not be checked, because {scenario.law.name} gives no covariance. "
        yield Finding("unchecked", text + "Compare its error with that of law.name: relay.")
        return
    if not scores.shares["surprised"][1].any():
        text = "No sighting was used in the whole run. Check the sightings' topics and labels, with `dolo doctor`."
        yield Finding("unseen", text, True)
    suspects = "Check the poses, the clocks, and the frames and labels of the sightings"
    suspects += (
        "." if task.targets else ", and task.starts and the landmarks. A noisy sensor needs larger task.*_noise."
    )
    links = "Try law.name: relay." if scenario.law.alone else "Try more links, or a longer law.horizon."
    texts = {
        "surprised": f"{{share}} of the sightings are far from where {{name}} expected them, {{limit}}. {suspects}",
        "vague": f"{{name}} was unsure by more than {number(task.vague)} m for {{share}} of the time, {{limit}}. "
        f"It needs more sightings, or ones from other sides. {links}",
        "disagrees": f"{{name}} and its neighbours disagree beyond their ellipses for {{share}} of the time, "
        f"{{limit}}. {links}",
    }
    for kind, text in texts.items():
        agent, share = scores.worst(kind, *["lately"] * (kind == "surprised"))
        if share > MOST_SHARE:
            limit = f"and the limit is {percent(MOST_SHARE)}"
            yield Finding(kind, text.format(name=scenario.names[agent], share=percent(share), limit=limit))
    agent, noise = scores.worst("noise")
    if noise > MOST_NOISE:
        text = f"{scenario.names[agent]}'s bearings miss by {number(noise)} rad, and the limit is {MOST_NOISE} rad. "
        yield Finding("noise", text + suspects)
    if (coverage := scores.mean("coverage")) < LEAST_COVERAGE:
        text = f"Only {percent(coverage)} of the true positions lie inside their 95% ellipses, and the limit is "
        yield Finding(
            "coverage", f"{text}{percent(LEAST_COVERAGE)}. Look for a bias in the poses or the truth's times."
        )


def motion_findings(scenario: Scenario, scores: EstimateScores) -> Iterator[Finding]:
    if strays := scores.stillness.strays() if scores.stillness else None:
        target = max(strays, key=lambda each: strays[each][0])
        text = (
            f"The sightings show that {counted(len(strays), 'target')} moved: {scenario.task.targets[target]!r} by "
            f"{number(strays[target][0])} m from its middle, and the limit is {number(strays[target][1])} m. "
        )
        yield Finding("moving", text + "Set task.moving to true.", True)
