"""The keys of a scenario that belong to no task, law, graph or network."""

from pathlib import Path
from typing import Any, Literal

from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_ROUNDS
from dolo_ros.common.ros_names import check_ros_name, check_topic
from dolo_ros.common.settings import Settings, option
from dolo_ros.network.failures import Failure
from dolo_ros.network.link_model import Network
from dolo_ros.robots.settings import RobotSettings

VERSION = 1


class Recording(Settings):
    every: int = option(1, "keep every n-th row of the metrics, and of a simulation's decisions", least=1)
    regret: Literal["both", "static", "dynamic", "none"] = option("both", "which comparators to compute")


class Top(Settings):
    version: int = option(VERSION, "of the scenario format", least=1)
    seed: int = option(0, "for everything random", least=0, most=2**32 - 1)
    rounds: int | Literal["endless"] | None = option(None, "by default the task's own", least=1, most=MAX_ROUNDS)
    rate: float | None = option(None, "rounds per second under ROS", least=0.001, most=10_000)
    names: list[str] | None = option(None, "each agent's ROS namespace; by default robot_0, robot_1, ...")
    namespace: str = option("", "put before every topic, so that fleets can share a network")
    map: Path | None = option(None, "the walls: a Nav2 map's YAML file, or a MovingAI .map")
    task: str | dict[str, Any] = option(None, "the problem")
    law: str | dict[str, Any] = option({}, "the update law")
    graph: str | dict[str, Any] = option({}, "who hears whom")
    network: dict[str, Any] = option({}, "loss and delay, added to the real network's")
    failures: list[Failure] = option([], "agents that stop and fall silent: [{agent, round, until}]")
    robots: RobotSettings = option({}, "the robots' wheels, and their topics under ROS")
    record: Recording = option({}, "what goes into the run folder")

    def check(self) -> None:
        self.namespace = self.namespace.strip("/")
        if self.namespace:
            check_ros_name("namespace", self.namespace)
        for name in self.names or []:
            check_ros_name("names", name)
        check_topic("robots.pose_topic", self.robots.pose_topic.replace("{name}", "name"))
        names = [*(self.names or []), "monitor"]
        if len(set(names)) < len(names):
            raise InputError("names must all differ, and none may be 'monitor'")


def homes_outside(section: str) -> dict[str, str]:
    """Where keys belong that are easily put into this section by mistake."""
    keys = {"task": ["agents"], "record": Recording.declared(), "network": Network.declared()}
    homes = {key: f"under {home}, as {home}.{key}" for home in keys if home != section for key in keys[home]}
    return homes | dict.fromkeys(Top.declared(), "at the top level")
