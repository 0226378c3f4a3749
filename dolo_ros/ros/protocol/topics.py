"""Topic and node names. All are relative to the fleet's namespace."""

from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.files.labels import target_tokens

FRAME = "world"
START = "monitor/start"
PAUSE = "pause"
NOTES = "notes"
MARKERS = "monitor/markers"
MAP = "monitor/map"  # not `map`, which is map_server's

MOST_INDEX_DIGITS = 9  # more than any fleet needs, and int() refuses a very long number
MOST_SUGGESTED = 50  # names, so that the error of a large fleet stays readable


def node_name(agent: str) -> str:
    return agent.replace("/", "_") + "_agent"


def driver_topic(scenario: Scenario, agent: int, topic: str) -> str:
    """A topic between an agent and its robot. A rehearsal has its own, so that it cannot command a real robot."""
    name = scenario.names[agent]
    if scenario.robots.body == "kinematic":
        return f"{name}/rehearsal/{topic}"
    return f"{name}/{topic}"


def pose_topic(scenario: Scenario, agent: int) -> str:
    if scenario.robots.body != "hardware":
        return driver_topic(scenario, agent, "odom")
    topic = scenario.robots.pose_topic.replace("{name}", scenario.names[agent])
    return topic if topic.startswith("/") else driver_topic(scenario, agent, topic)


def sighting_topics(scenario: Scenario, agent: int) -> list[tuple[str, str]]:
    """For each thing that a robot looks for: the topic of its bearings, and of its sightings with a range."""
    if "bearings" not in scenario.task.inputs:
        return []
    name = scenario.names[agent]
    tokens = target_tokens(scenario.task.sighted_labels(scenario.names))
    return [(f"{name}/bearing/{token}", f"{name}/sighting/{token}") for token in tokens]


def agents_called(scenario: Scenario, ids: str) -> list[int]:
    """From names or indices with commas between them."""
    index = {name: agent for agent, name in enumerate(scenario.names)}
    agents = set()
    for entry in ids.split(","):
        word = entry.strip().strip("/")
        is_index = word.isdecimal() and len(word) <= MOST_INDEX_DIGITS
        agent = int(word) if is_index else index.get(word)
        if agent is None or agent >= scenario.agents:
            hint = suggestion(word, scenario.names[:MOST_SUGGESTED])
            raise InputError(f"--id: the scenario has no agent {word!r}: {hint}")
        agents.add(agent)
    return sorted(agents)
