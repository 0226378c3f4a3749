"""Plays a bag to its robots, and gathers what they saw."""

import math
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import warn
from dolo_ros.estimation.cameras import ring_of_poses
from dolo_ros.files.bag import open_bag
from dolo_ros.files.bag_storage import Topic
from dolo_ros.files.sightings import Sightings
from dolo_ros.robots.bags.checks import check_frames, check_losses, check_offsets
from dolo_ros.robots.bags.clocks import Clocks
from dolo_ros.robots.bags.request import Request
from dolo_ros.robots.bags.robot import ARRIVED, DIRECTION, ORIGIN, RANGED, ROW_WIDTH, STAMP, TARGET, BagRobot, Listener
from dolo_ros.robots.bags.wiring import TF, Wiring, might_serve
from dolo_ros.robots.plants.wheels import Planar
from dolo_ros.robots.poses.frames import Link
from dolo_ros.robots.poses.messages import links_in

TICKS_PER_SECOND = 1e6  # a float holds a time since 1970 to little better than a microsecond
UPRIGHT = 1e-9  # a bearing that shows less than this share of its length from above has no direction there


def read_bag(path: Path, request: Request) -> Sightings:
    clocks = Clocks()
    with open_bag(path, might_serve) as bag:
        wiring = Wiring(bag, request)
        robots = _play(wiring, clocks)
    fault = clocks.fault()
    if fault:
        warn(f"{path}: {fault}, so sightings are timed by when they were recorded, and not by their stamps")
    rows = np.concatenate([_rows(robot, request.dims, by_stamp=not fault) for robot in robots])
    check_frames(wiring, robots)
    return _sightings(rows, wiring)


def _play(wiring: Wiring, clocks: Clocks) -> list[BagRobot]:
    shared_tf: dict[str, Link] = {}
    starts = [Planar.of(*pose) for pose in ring_of_poses(len(wiring.names)).tolist()]
    robots = [BagRobot(wiring, agent, start, shared_tf, clocks) for agent, start in enumerate(starts)]
    check_offsets(wiring, robots)
    listeners = _tf_listeners(wiring, robots, shared_tf)
    for robot in robots:
        for topic, listener in robot.listeners():
            listeners[topic].append(listener)
    for topic, now, message in wiring.bag.messages(listeners):
        for listener in listeners[topic]:
            listener(message, now)
    return robots


def _sightings(rows: Floats, wiring: Wiring) -> Sightings:
    time, robot, target, ranges = rows[:, :4].T
    origin, direction = np.hsplit(rows[:, 4:], 2)
    epoch = float(time.min())
    time = np.round((time - epoch) * TICKS_PER_SECOND) / TICKS_PER_SECOND
    labels = tuple(wiring.names), tuple(wiring.targets)
    sightings = Sightings(
        time, robot.astype(np.int64), target.astype(np.int64), origin, direction, ranges, *labels, epoch
    )
    return sightings.in_order()


def _tf_listeners(wiring: Wiring, robots: list[BagRobot], shared: dict[str, Link]) -> dict[Topic, list[Listener]]:
    listeners: dict[Topic, list[Listener]] = defaultdict(list)
    latched: dict[Topic, list[dict[str, Link]]] = defaultdict(list)
    for name, static in (("tf_static", True), ("tf", False)):
        trees = [(wiring.find(f"/{name}", TF), shared, robots)]
        trees += [(robot.own_tf(name), robot.frames.own, [robot]) for robot in robots]
        for topics, links, users in trees:
            for topic in topics:
                followers = [robot for robot in users if robot.source == "tf"]
                listeners[topic].append(partial(_hear_tf, links, static, followers))
                if static:
                    latched[topic].append(links)
    # Static transforms were there all along, however late the recorder found their topic.
    for topic, _, message in wiring.bag.messages(latched):
        for links in latched[topic]:
            for child, link in links_in(message.transforms, None).items():
                links.setdefault(child, link)
    return listeners


def _hear_tf(links: dict[str, Link], static: bool, followers: list[BagRobot], message: Any, now: float) -> None:
    renewed = links_in(message.transforms, None if static else now)
    links.update(renewed)
    for robot in followers:
        robot.follow_tf(renewed, now)


def _rows(robot: BagRobot, dims: int, by_stamp: bool) -> Floats:
    """Time, robot, target, range, origin and direction. In two dimensions all is seen from above, ranges too."""
    robot.match(math.inf)
    rows = np.array(robot.rows).reshape(-1, ROW_WIDTH)
    del robot.rows[:]
    length = np.linalg.norm(rows[:, DIRECTION][:, :dims], axis=1)
    has_direction = length > UPRIGHT * np.linalg.norm(rows[:, DIRECTION], axis=1)
    rows = rows[has_direction]
    length = length[has_direction]
    check_losses(robot, kept=len(rows))

    time = rows[:, STAMP if by_stamp else ARRIVED]
    ranges = np.where(rows[:, RANGED], length, np.nan)
    origin = rows[:, ORIGIN][:, :dims]
    direction = rows[:, DIRECTION][:, :dims] / length[:, None]
    return np.column_stack([time, np.full(len(rows), robot.agent), rows[:, TARGET], ranges, origin, direction])
