"""The robots of the agents in one process: checked poses and sightings in, safe commands out."""

import math

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node

from dolo_ros.common.arrays import Floats
from dolo_ros.estimation.readings import Readings
from dolo_ros.robots.body import Motion
from dolo_ros.robots.plants.wheels import STOP, Command
from dolo_ros.robots.status import Hold
from dolo_ros.robots.steps import Steps
from dolo_ros.ros.nodes.channels import RELIABLE, NumbersIn, NumbersOut
from dolo_ros.ros.nodes.robot import Robot
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.tf import TfTopics
from dolo_ros.ros.protocol import topics
from dolo_ros.ros.protocol.notes import LatestNotes, Note, read_table

SETTLING_SECONDS = 3.0  # for discovery, before a missing topic or a missing answer counts


class RobotTeam:
    def __init__(self, session: Session, nodes: list[Node], agents: list[int], latest_notes: LatestNotes) -> None:
        self.session, self.scenario, self.latest_notes = session, session.scenario, latest_notes
        self.tf = TfTopics(nodes[0], self.scenario)
        self.robots = [Robot(session, node, agent, self.tf) for node, agent in zip(nodes, agents)]
        self._reminders = NumbersOut(nodes[0], topics.NOTES, RELIABLE, "dolo_ros notes")
        self._answers = NumbersIn(nodes[0], topics.NOTES, RELIABLE) if self.scenario.robots.own_frames else None
        self._remembered: dict[int, Note] = {}
        self._answered_at, self._now = math.inf, 0.0
        self._settled_at = self.session.time.monotonic() + SETTLING_SECONDS

    def _poll(self) -> float:
        before, self._now = self._now, self.session.now()
        self.tf.poll(self._now)
        for robot in self.robots:
            if self._now < before:  # the simulation was reset, which may have moved the robot
                robot.tracker.reset_clock(self._now)
            robot.poll(self._now)
        return self._now

    def located(self) -> bool:
        now = self._poll()
        return all([robot.is_located(now) for robot in self.robots])  # noqa: C419 - each notes its hold

    def have_sensors(self) -> bool:
        """Real cameras may come later, but `dolo run` starts its stand-ins with the fleet."""
        if any(robot.laser and robot.laser.is_blind(self._now) for robot in self.robots):
            return False
        expected = self.session.options.together and self.scenario.simulates_sensors
        return not (expected and any(robot.bearings.is_missing() or robot.target.is_missing() for robot in self.robots))

    def can_join(self) -> bool:
        """A robot that joins a running fleet may have left its start, so the others must first say what they know."""
        if self._answers is None:
            return True
        for values in self._answers:
            if (table := read_table(values, self.session.fingerprint)) is not None:
                self._remembered |= table
                self._answered_at = min(self._answered_at, self.session.time.monotonic())
        known = all(robot.agent in self._remembered for robot in self.robots)
        return known or self.session.time.monotonic() > self._answered_at + SETTLING_SECONDS

    def begin(self, first_round: int) -> None:
        # One that joins late may be under way already, unless a neighbour is still waiting for a swap to be put right.
        at_starts = first_round == 1 or any(note.hold == Hold.SWAPPED for note in self.latest_notes.notes.values())
        for robot in self.robots:
            robot.begin(self._now, at_starts, self._remembered.get(robot.agent) if first_round > 1 else None)
        self._remembered, self._answered_at = {}, math.inf

    def sense(self) -> tuple[Readings, Floats]:
        """What the sensors read at the start of a round, and the robots' status."""
        now, robots = self._poll(), self.robots
        for robot in robots:
            robot.judge(now, self.latest_notes.notes if robot.hold else {})
        readings = Readings(
            np.array([robot.tracker.pose.position for robot in robots]),
            np.array([robot.target.position for robot in robots]),
            np.array([robot.target.velocity for robot in robots]) / self.scenario.rate,
            [robot.bearings.poll(now, robot.tracker, robot.poses) for robot in robots],
            np.array([robot.tracker.pose.planar.yaw for robot in robots]),
        )
        status = np.zeros((len(robots), self.scenario.status_width))
        status[:, : self.scenario.body_width] = [robot.status(self.latest_notes.paused) for robot in robots]
        return readings, status

    def stamps(self) -> list[float]:
        """Of each robot's pose in this round, by its own clock."""
        return [robot.tracker.fix.stamp if robot.tracker.fix else 0.0 for robot in self.robots]

    def drive(self, motion: Motion | None, late: bool) -> None:
        """A late node holds its robots still: its neighbours' messages are older than its round count says."""
        if not self.scenario.steers:
            return
        now, patrol = self.session.now(), self.scenario.drive.limited(Command(*self.scenario.robots.patrol))
        controllers = [robot.controller for robot in self.robots]
        commands = motion.commands(now, controllers) if isinstance(motion, Steps) else [patrol] * len(controllers)
        for robot, command in zip(self.robots, commands):
            robot.command(now, STOP if late or robot.hold or self.latest_notes.paused else command)

    def pass_on(self, now: float) -> float:
        """Publish the commands that are due. Returns when the next will be."""
        return min((robot.driver.pass_on(now) or math.inf for robot in self.robots), default=math.inf)

    def halt(self, for_good: bool = False) -> None:
        for robot in self.robots if self.scenario.steers else ():
            if for_good or robot.driver.may_be_moving:
                robot.command(self.session.now(), STOP, at_once=True)
        for robot in self.robots if for_good else ():
            robot.driver.publisher.wait_for_all_acked(Duration(seconds=0.5))

    def remind(self) -> None:
        """Tell a neighbour that is starting where its odometry frame was."""
        if self.latest_notes.someone_restarted:
            self.latest_notes.someone_restarted = False
            self._reminders.send(self.latest_notes.as_table(self.session.fingerprint))

    def reports(self) -> list[tuple[str | None, list[str]]]:
        settled, notes = self.session.time.monotonic() > self._settled_at, self.latest_notes.notes
        return [robot.report(self._now, settled, notes) for robot in self.robots]
