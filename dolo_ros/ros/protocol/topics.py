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


def node_name(agent: str) -> str:
    return agent.replace("/", "_") + "_agent"


def driver_topic(scenario: Scenario, agent: int, topic: str) -> str:
    """A topic between an agent and its robot. A rehearsal has its own, so that it cannot command a real robot."""
    return scenario.names[agent] + ("/rehearsal/" if scenario.robots.body == "kinematic" else "/") + topic


def pose_topic(scenario: Scenario, agent: int) -> str:
    topic = scenario.robots.pose_topic.replace("{name}", scenario.names[agent])
    if scenario.robots.body != "hardware":
        return driver_topic(scenario, agent, "odom")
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
    for word in (word.strip().strip("/") for word in ids.split(",")):
        agent = int(word) if word.isdecimal() and len(word) < 10 else index.get(word)
        if agent is None or agent >= scenario.agents:
            raise InputError(f"--id: the scenario has no agent {word!r}: {suggestion(word, scenario.names[:50])}")
        agents.add(agent)
    return sorted(agents)
