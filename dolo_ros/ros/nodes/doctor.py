"""`dolo doctor`: listens to the robots for a few seconds, and says what it found and what to change."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from rclpy.node import Node

from dolo_ros.robots.plants.wheels import Planar
from dolo_ros.robots.poses.pose_check import apart
from dolo_ros.robots.poses.tracker import Fix, Tracker
from dolo_ros.ros.nodes.laser import Laser
from dolo_ros.ros.nodes.pings import Pings, share_lost
from dolo_ros.ros.nodes.pose_source import POSE_TYPES, PoseSource
from dolo_ros.ros.nodes.sensors import BearingSensor, TargetSensor
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.tf import TfTopics
from dolo_ros.ros.nodes.wiring import command_trouble, pose_trouble, type_names
from dolo_ros.ros.protocol import topics

POLL_SECONDS, PING_SECONDS = 0.002, 0.02
NOTABLE_OFFSET = 0.1  # seconds between clocks
MOST_LOSS = 0.6


class Line(NamedTuple):
    subject: str
    found: str
    changes: list[str] = []


class RobotCheck:
    """Of one robot. It has no publisher on `cmd_vel`, so it cannot move anything."""

    def __init__(self, session: Session, node: Node, agent: int, tf: TfTopics, here: bool) -> None:
        self.session, self.node, self.agent, self.scenario = session, node, agent, session.scenario
        scenario, self.settings = session.scenario, session.scenario.robots
        self.pings = Pings(node, scenario, agent, session.time) if here else None
        self.poses = PoseSource(session, node, agent, tf) if scenario.on_robots else None
        self.tracker = Tracker(self.settings, scenario.drive, 0.0, checks=False)
        self.bearings, self.target = BearingSensor(node, scenario, agent), TargetSensor(node, scenario, agent)
        self.laser = Laser(node, scenario, agent) if scenario.scans else None
        self.fixes: list[Fix] = []
        self.sightings = 0

    def listen(self, now: float) -> None:
        if self.pings:
            self.pings.listen()
        if self.poses:
            for fix in self.poses.poll(now):
                self.fixes.append(fix)
                self.tracker.add(fix)
            self.sightings += len(self.bearings.poll(now, self.tracker, self.poses))
            self.target.poll(now)
            if self.laser:
                self.laser.poll(now, self.tracker, self.poses)

    @property
    def heard_all(self) -> bool:
        return bool(self.fixes or not self.poses) and not (
            self.pings and set(self.pings.neighbours) - {*self.pings.numbers}
        )

    def lines(self, fleet: list["RobotCheck"]) -> Iterator[Line]:
        if self.poses:
            yield self._pose(self.poses)
            if self.fixes:
                yield from (self._frames(self.poses, fleet), self._clock(self.poses), self._start())
            yield from self._commands()
            yield from self._sensors(self.poses)
        for neighbour in self.pings.neighbours if self.pings else ():
            yield self._link(fleet[neighbour])

    def _pose(self, poses: PoseSource) -> Line:
        changes = pose_trouble(self.node, poses)
        if not self.fixes:
            return Line("pose", f"nothing usable came on {poses.name}", changes or [self._where_to_look(poses)])
        kind, times = (
            POSE_TYPES[poses.kind].__name__ if poses.inlet else "TFMessage",
            [fix.arrived for fix in self.fixes],
        )
        span, gap = times[-1] - times[0], max(np.diff([*times, self.session.now()]))
        found = f"{poses.name}, {kind}, {(len(times) - 1) / span if span else 0:.3g} Hz{self.pose_link}"
        age, timeout = max(gap, *(fix.lateness for fix in self.fixes)), self.settings.pose_timeout
        if age > timeout:
            changes.append(
                f"a pose was {age:.2g} s old, and the robot is held after {timeout:g} s: "
                "publish poses more often and without a queue, or raise robots.pose_timeout"
            )
        if poses.inlet and (count := self.node.count_publishers(poses.name)) > 1:
            changes.append(f"{count} drivers publish on {poses.name}: give each robot a namespace of its own")
        return Line("pose", found, changes)

    @property
    def pose_link(self) -> str:
        """Only what is added to the quickest delay can be told without a common clock."""
        numbers, lateness = [fix.number for fix in self.fixes], max(fix.lateness for fix in self.fixes)
        loss = f", {share_lost(numbers):.0%} lost" if all(numbers) else ""
        return f"{loss}, up to {1000 * lateness:.0f} ms late"

    def _where_to_look(self, poses: PoseSource) -> str:
        if not poses.inlet:
            frames = ", ".join(sorted(poses.frames.tree.links)[:12]) or "none"
            return (
                f"set robots.world_frame and robots.base_frame, or start the localizer. The frames in tf are: {frames}"
            )
        wanted = {kind.__name__ for kind in POSE_TYPES.values()}
        others = [
            f"{topic} ({kinds[0].rpartition('/')[2]})"
            for topic, kinds in self.node.get_topic_names_and_types()
            if wanted & set(type_names(self.node.get_publishers_info_by_topic(topic)))
        ]
        if others:
            return f"set `names`, robots.pose and robots.pose_topic to fit one of {', '.join(others[:12])}"
        return "start the robot's driver, and check that it has this ROS_DOMAIN_ID and can be discovered"

    def _frames(self, poses: PoseSource, fleet: list["RobotCheck"]) -> Line:
        if not poses.inlet:
            _, links = poses.frames.in_world() or (None, [])
            return Line("frames", f"the robot is in {', which is in '.join(link.parent for link in links)}")
        frame, child = poses.stream.frame_id, poses.stream.child_frame_id
        others = {each.poses.stream.frame_id for each in fleet if each.poses and each.fixes} - {frame}
        differ = bool(others) and poses.kind != "odometry"
        change = f"other robots' poses are in {', '.join(map(repr, sorted(others)))}: all must be in one frame"
        return Line("frames", " in ".join(filter(None, (child, frame))) or "its poses name none", [change] * differ)

    def _clock(self, poses: PoseSource) -> Line:
        theirs = poses.driver_time(self.session.now()) or poses.stream.clock.stamp_of(self.session.now())
        if theirs is None:
            return Line("clock", "its poses have no stamps, so a queue of old ones cannot be noticed")
        offset = theirs - self.session.clock.now().nanoseconds * 1e-9
        found = f"offset {offset:+.3f} s from this machine's"
        if abs(offset) > NOTABLE_OFFSET:
            found += ". Commands are stamped to suit, but tf and bags need the clocks set, as with chrony"
        return Line("clock", found)

    def _start(self) -> Line:
        starts, seen, tolerance = self.scenario.starts, self.fixes[-1].pose.planar, self.settings.tolerance
        start, pose = starts[self.agent], self.tracker.first_frame(self.agent, starts[self.agent]).then(seen)
        moved = max(apart(fix.pose.planar, seen) for fix in self.fixes)
        changes = [f"its pose moved by {moved:.2g} m: stand the robot still, or check the tracker"] * (
            moved > tolerance
        )
        if self.settings.own_frames and self.settings.offsets == "starts":
            found = f"odometry reads {_shown(seen)}, which is taken to be {_shown(start)}. Stand the robot there"
            return Line("start", found, changes)
        miss, turn = abs(pose.at - start.at), abs(math.remainder(pose.yaw - start.yaw, math.tau))
        owners = [name for name, each in zip(self.scenario.names, starts) if abs(each.at - pose.at) < tolerance]
        if self.settings.pose == "odometry" and not self.settings.own_frames and apart(pose, start) > tolerance:
            changes.append("if odometry counts from a point of the robot's own, set robots.offsets to starts")
        if miss > tolerance:
            swap = f"it is at the start of {owners[0]}, so their names may be swapped. Otherwise " if owners else ""
            changes.append(f"{swap}move the robot to its start, or change the scenario's")
        found = f"at {_shown(pose)}, {miss:.2f} m and {math.degrees(turn):.0f}° from the scenario's {_shown(start)}"
        return Line("start", found, changes)

    def _commands(self) -> Iterator[Line]:
        if self.scenario.steers:
            topic = self.node.resolve_topic_name(topics.driver_topic(self.scenario, self.agent, "cmd_vel"))
            read_as = type_names(self.node.get_subscriptions_info_by_topic(topic))
            found = f"{topic} is read as {', '.join(sorted(set(read_as)))}" if read_as else f"{topic} has no listener"
            if senders := {each.node_name for each in self.node.get_publishers_info_by_topic(topic)}:
                found += f", and written by {', '.join(sorted(senders))}"
            yield Line("commands", found, command_trouble(topic, self.settings.command, read_as))

    def _sensors(self, poses: PoseSource) -> Iterator[Line]:
        if self.bearings.topics:
            frames = f" in {', '.join(map(repr, self.bearings.frames))}" if self.bearings.frames else ""
            nobody = [f"nothing publishes bearings, as on {self.bearings.topics[0]}"] * self.bearings.is_missing()
            yield Line("bearings", f"{self.sightings} usable{frames}", self.bearings.complaints(poses.name) + nobody)
        if self.laser:
            topic, blind = self.laser.inlet.subscription.topic_name, self.laser.is_blind(self.session.now())
            changes = [f"publish a LaserScan on {topic}, or set robots.scan to false"] * blind
            yield Line("laser", f"{'no fresh scan' if blind else 'read'} on {topic}", changes + self.laser.complaints())
        if self.target.inlet:
            topic, (x, y) = self.target.inlet.subscription.topic_name, self.target.position
            unseen = [f"publish the target on {topic}, or set task.live to false"] * self.target.is_missing()
            yield Line("target", "not seen" if unseen else f"at ({x:.2f}, {y:.2f})", unseen)

    def _link(self, other: "RobotCheck") -> Line:
        assert self.pings
        name, numbers = self.scenario.names[other.agent], self.pings.numbers.get(other.agent)
        if not numbers:
            poses = f"; its poses come here{other.pose_link}" if other.fixes else ""
            change = f"run `dolo doctor` with --id {name} on that robot at the same time; if it runs, check discovery"
            return Line(f"link from {name}", f"no answer{poses}", [change])
        loss, delay = share_lost(numbers), self.pings.delay(other.agent)
        found = f"loss {loss:.0%}, delay " + (
            "unknown, since it does not hear us" if delay is None else f"{1000 * delay:.1f} ms"
        )
        if other.pings:
            found += ", with both agents on this machine"
        slow = ["robots will crawl on such a link: move nearer to the access point, or lower `rate`"] * (
            loss > MOST_LOSS
        )
        return Line(f"link from {name}", found, slow)


def _shown(pose: Planar) -> str:
    x, y = (round(part, 2) + 0.0 for part in (pose.at.real, pose.at.imag))  # with no minus before a zero
    return f"({x:.2f}, {y:.2f}, {180 - round(180 - math.degrees(pose.yaw)) % 360}°)"


def examine(session: Session, agents: list[int], wait: float, seconds: float) -> dict[str, list[Line]]:
    """By robot. It listens for `seconds` from when everyone has been heard, or `wait` has passed."""
    node, scenario = session.node("doctor"), session.scenario
    tf = TfTopics(node, scenario)
    fleet = [RobotCheck(session, node, agent, tf, agent in agents) for agent in range(scenario.agents)]
    session.serve()
    end = session.time.monotonic() + wait + seconds
    ping_due = 0.0
    while (moment := session.time.monotonic()) < end and not session.stop.is_set():
        tf.poll(now := session.now())
        for each in fleet:
            each.listen(now)
        if moment > ping_due:
            ping_due = moment + PING_SECONDS
            for pings in filter(None, (each.pings for each in fleet)):
                pings.send()
        if all(fleet[agent].heard_all for agent in agents):
            end = min(end, moment + seconds)
        session.time.sleep(POLL_SECONDS)
    return {scenario.names[agent]: list(fleet[agent].lines(fleet)) for agent in agents}
