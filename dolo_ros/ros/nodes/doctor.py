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
from dolo_ros.ros.nodes.wiring import command_trouble, pose_trouble, short_type_name, type_names
from dolo_ros.ros.protocol import topics

POLL_SECONDS = 0.002  # short, since a ping's wait to be taken counts as delay
PING_SECONDS = 0.02  # so that a few seconds hold enough pings to tell the loss
NOTABLE_OFFSET = 0.1  # seconds between clocks, beyond which the user is told to set them
MOST_LOSS = 0.6  # of a link's messages, beyond which the user is told to mend it
MOST_LISTED = 12  # frames or topics in one piece of advice, to keep it readable


class Diagnosis(NamedTuple):
    subject: str
    found: str
    changes: list[str] = []


class RobotCheck:
    """Of one robot. It has no publisher on `cmd_vel`, so it cannot move anything."""

    def __init__(self, session: Session, node: Node, agent: int, tf: TfTopics, here: bool) -> None:
        self.session = session
        self.node = node
        self.agent = agent
        self.scenario = scenario = session.scenario
        self.settings = scenario.robots
        self.pings = Pings(node, scenario, agent, session.time) if here else None
        self.poses = PoseSource(session, node, agent, tf) if scenario.on_robots else None
        self.tracker = Tracker(self.settings, scenario.drive, 0.0, checks=False)
        self.bearings = BearingSensor(node, scenario, agent)
        self.target = TargetSensor(node, scenario, agent)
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
        if self.poses and not self.fixes:
            return False
        return self.pings is None or all(neighbour in self.pings.numbers for neighbour in self.pings.neighbours)

    def diagnoses(self, fleet: list["RobotCheck"]) -> Iterator[Diagnosis]:
        if self.poses:
            yield self._pose(self.poses)
            if self.fixes:
                yield self._frames(self.poses, fleet)
                yield self._clock(self.poses)
                yield self._start()
            if self.scenario.steers:
                yield self._commands()
            if self.bearings.topics:
                yield self._bearings(self.poses)
            if self.laser:
                yield self._laser(self.laser)
            if self.target.inlet:
                yield self._target(self.target.inlet.subscription.topic_name)
        if self.pings:
            for neighbour in self.pings.neighbours:
                yield self._link(self.pings, fleet[neighbour])

    def _pose(self, poses: PoseSource) -> Diagnosis:
        changes = pose_trouble(self.node, poses)
        if not self.fixes:
            return Diagnosis("pose", f"nothing usable came on {poses.name}", changes or [self._where_to_look(poses)])

        arrivals = [fix.arrived for fix in self.fixes]
        longest_gap = max(np.diff([*arrivals, self.session.now()]))
        age = max(longest_gap, *(fix.lateness for fix in self.fixes))
        timeout = self.settings.pose_timeout
        if age > timeout:
            changes.append(
                f"a pose was {age:.2g} s old, and the robot is held after {timeout:g} s: "
                "publish poses more often and without a queue, or raise robots.pose_timeout"
            )
        drivers = self.node.count_publishers(poses.name) if poses.inlet else 0
        if drivers > 1:
            changes.append(f"{drivers} drivers publish on {poses.name}: give each robot a namespace of its own")

        message_type = POSE_TYPES[poses.kind].__name__ if poses.inlet else "TFMessage"
        span = arrivals[-1] - arrivals[0]
        rate = (len(arrivals) - 1) / span if span else 0
        return Diagnosis("pose", f"{poses.name}, {message_type}, {rate:.3g} Hz{self.pose_link}", changes)

    @property
    def pose_link(self) -> str:
        """Only what is added to the quickest delay can be told without a common clock."""
        numbers = [fix.number for fix in self.fixes]
        lateness = max(fix.lateness for fix in self.fixes)
        loss = f", {share_lost(numbers):.0%} lost" if all(numbers) else ""
        return f"{loss}, up to {1000 * lateness:.0f} ms late"

    def _where_to_look(self, poses: PoseSource) -> str:
        if not poses.inlet:
            frames = ", ".join(sorted(poses.frames.tree.links)[:MOST_LISTED]) or "none"
            return (
                f"set robots.world_frame and robots.base_frame, or start the localizer. The frames in tf are: {frames}"
            )
        pose_types = {kind.__name__ for kind in POSE_TYPES.values()}
        candidates = []
        for topic, full_types in self.node.get_topic_names_and_types():
            published = type_names(self.node.get_publishers_info_by_topic(topic))
            if pose_types.intersection(published):
                candidates.append(f"{topic} ({short_type_name(full_types[0])})")
        if candidates:
            return f"set `names`, robots.pose and robots.pose_topic to fit one of {', '.join(candidates[:MOST_LISTED])}"
        return "start the robot's driver, and check that it has this ROS_DOMAIN_ID and can be discovered"

    def _frames(self, poses: PoseSource, fleet: list["RobotCheck"]) -> Diagnosis:
        if not poses.inlet:
            _, links = poses.frames.in_world() or (None, [])
            parents = ", which is in ".join(link.parent for link in links)
            return Diagnosis("frames", f"the robot is in {parents}")

        frame = poses.stream.frame_id
        fleet_frames = {each.poses.stream.frame_id for each in fleet if each.poses and each.fixes}
        others = sorted(fleet_frames - {frame})
        changes = []
        if others and poses.kind != "odometry":
            changes.append(f"other robots' poses are in {', '.join(map(repr, others))}: all must be in one frame")
        named = [name for name in (poses.stream.child_frame_id, frame) if name]
        return Diagnosis("frames", " in ".join(named) or "its poses name none", changes)

    def _clock(self, poses: PoseSource) -> Diagnosis:
        theirs = poses.driver_time(self.session.now()) or poses.stream.clock.stamp_of(self.session.now())
        if theirs is None:
            return Diagnosis("clock", "its poses have no stamps, so a queue of old ones cannot be noticed")
        ours = self.session.clock.now().nanoseconds * 1e-9
        offset = theirs - ours
        found = f"offset {offset:+.3f} s from this machine's"
        if abs(offset) > NOTABLE_OFFSET:
            found += ". Commands are stamped to suit, but tf and bags need the clocks set, as with chrony"
        return Diagnosis("clock", found)

    def _start(self) -> Diagnosis:
        settings = self.settings
        start = self.scenario.starts[self.agent]
        reading = self.fixes[-1].pose.planar
        pose = self.tracker.first_frame(self.agent, start).then(reading)

        changes = []
        moved = max(apart(fix.pose.planar, reading) for fix in self.fixes)
        if moved > settings.tolerance:
            changes.append(f"its pose moved by {moved:.2g} m: stand the robot still, or check the tracker")
        if settings.own_frames and settings.offsets == "starts":
            found = f"odometry reads {_shown(reading)}, which is taken to be {_shown(start)}. Stand the robot there"
            return Diagnosis("start", found, changes)

        in_shared_odometry = settings.pose == "odometry" and not settings.own_frames
        if in_shared_odometry and apart(pose, start) > settings.tolerance:
            changes.append("if odometry counts from a point of the robot's own, set robots.offsets to starts")
        miss = abs(pose.at - start.at)
        if miss > settings.tolerance:
            changes.append(self._how_to_reach_start(pose))
        turn = abs(math.remainder(pose.yaw - start.yaw, math.tau))
        found = f"at {_shown(pose)}, {miss:.2f} m and {math.degrees(turn):.0f}° from the scenario's {_shown(start)}"
        return Diagnosis("start", found, changes)

    def _how_to_reach_start(self, pose: Planar) -> str:
        advice = "move the robot to its start, or change the scenario's"
        for name, start in zip(self.scenario.names, self.scenario.starts):
            if abs(start.at - pose.at) < self.settings.tolerance:
                return f"it is at the start of {name}, so their names may be swapped. Otherwise {advice}"
        return advice

    def _commands(self) -> Diagnosis:
        topic = self.node.resolve_topic_name(topics.driver_topic(self.scenario, self.agent, "cmd_vel"))
        read_as = type_names(self.node.get_subscriptions_info_by_topic(topic))
        found = f"{topic} is read as {', '.join(sorted(set(read_as)))}" if read_as else f"{topic} has no listener"
        senders = {each.node_name for each in self.node.get_publishers_info_by_topic(topic)}
        if senders:
            found += f", and written by {', '.join(sorted(senders))}"
        return Diagnosis("commands", found, command_trouble(topic, self.settings.command, read_as))

    def _bearings(self, poses: PoseSource) -> Diagnosis:
        found = f"{self.sightings} usable"
        if self.bearings.frames:
            found += f" in {', '.join(map(repr, self.bearings.frames))}"
        changes = self.bearings.complaints(poses.name)
        if self.bearings.is_missing():
            changes.append(f"nothing publishes bearings, as on {self.bearings.topics[0]}")
        return Diagnosis("bearings", found, changes)

    def _laser(self, laser: Laser) -> Diagnosis:
        topic = laser.inlet.subscription.topic_name
        if laser.is_blind(self.session.now()):
            change = f"publish a LaserScan on {topic}, or set robots.scan to false"
            return Diagnosis("laser", f"no fresh scan on {topic}", [change, *laser.complaints()])
        return Diagnosis("laser", f"read on {topic}", laser.complaints())

    def _target(self, topic: str) -> Diagnosis:
        if self.target.is_missing():
            return Diagnosis("target", "not seen", [f"publish the target on {topic}, or set task.live to false"])
        x, y = self.target.position
        return Diagnosis("target", f"at ({x:.2f}, {y:.2f})")

    def _link(self, pings: Pings, other: "RobotCheck") -> Diagnosis:
        name = self.scenario.names[other.agent]
        subject = f"link from {name}"
        numbers = pings.numbers.get(other.agent)
        if not numbers:
            poses = f"; its poses come here{other.pose_link}" if other.fixes else ""
            change = f"run `dolo doctor` with --id {name} on that robot at the same time; if it runs, check discovery"
            return Diagnosis(subject, f"no answer{poses}", [change])

        loss = share_lost(numbers)
        delay = pings.delay(other.agent)
        shown_delay = "unknown, since it does not hear us" if delay is None else f"{1000 * delay:.1f} ms"
        found = f"loss {loss:.0%}, delay {shown_delay}"
        if other.pings:
            found += ", with both agents on this machine"
        changes = []
        if loss > MOST_LOSS:
            changes.append("robots will crawl on such a link: move nearer to the access point, or lower `rate`")
        return Diagnosis(subject, found, changes)


def _shown(pose: Planar) -> str:
    x = round(pose.at.real, 2) + 0.0  # adding zero takes the minus from -0.0
    y = round(pose.at.imag, 2) + 0.0
    degrees = 180 - round(180 - math.degrees(pose.yaw)) % 360  # in (-180, 180]
    return f"({x:.2f}, {y:.2f}, {degrees}°)"


def examine(session: Session, agents: list[int], wait: float, seconds: float) -> dict[str, list[Diagnosis]]:
    """By robot. It listens for `seconds` from when everyone has been heard, or `wait` has passed."""
    scenario = session.scenario
    node = session.node("doctor")
    tf = TfTopics(node, scenario)
    fleet = [RobotCheck(session, node, agent, tf, here=agent in agents) for agent in range(scenario.agents)]
    session.serve()

    end = session.time.monotonic() + wait + seconds
    ping_due = 0.0
    while not session.stop.is_set():
        moment = session.time.monotonic()
        if moment >= end:
            break
        now = session.now()
        tf.poll(now)
        for robot in fleet:
            robot.listen(now)
        if moment > ping_due:
            ping_due = moment + PING_SECONDS
            for robot in fleet:
                if robot.pings:
                    robot.pings.send()
        if all(fleet[agent].heard_all for agent in agents):
            end = min(end, moment + seconds)
        session.time.sleep(POLL_SECONDS)
    return {scenario.names[agent]: list(fleet[agent].diagnoses(fleet)) for agent in agents}
