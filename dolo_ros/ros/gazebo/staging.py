"""From a scenario to the files that Gazebo and its bridge start from."""

import math
from pathlib import Path

from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.files.yaml_text import dump_yaml
from dolo_ros.ros.gazebo.boxes import boxes_of
from dolo_ros.ros.gazebo.bridge import bridge_settings
from dolo_ros.ros.gazebo.world import WorldLayout, world_sdf

IN_GAZEBO = {"robots.body": "gazebo", "robots.pose": "odometry"}  # overrides for any scenario


def layout_of(scenario: Scenario) -> WorldLayout:
    task = scenario.task
    robots = scenario.robots
    has_landmarks = "bearings" in task.inputs and not scenario.body
    landmarks = task.true_targets(1).tolist() if has_landmarks else []
    starts = [start.at for start in scenario.starts]
    return WorldLayout(
        names=tuple(scenario.names),
        poses=tuple((at.real, at.imag, yaw) for at, yaw in scenario.starts),
        radius=robots.radius,
        max_speed=robots.max_speed,
        max_turn=robots.max_turn,
        stamped=robots.command == "twist_stamped",
        landmarks=tuple((place[0], place[1]) for place in landmarks if math.isfinite(place[0])),
        max_accel=scenario.drive.max_accel,
        namespace=scenario.namespace,
        walls=boxes_of(scenario.map, starts, robots.radius) if scenario.map else (),
        scan=robots.scan,
    )


def write_gazebo_files(scenario: Scenario, folder: Path) -> tuple[Path, Path]:
    """The world, and the bridge's settings."""
    layout = layout_of(scenario)
    world = folder.absolute() / "world.sdf"
    bridge = folder.absolute() / "bridge.yaml"
    world.write_text(world_sdf(layout), encoding="utf-8")
    bridge.write_text(dump_yaml(bridge_settings(layout)), encoding="utf-8")
    return world, bridge
