"""The robots of the agents in one process: checked poses and sightings in, safe commands out."""

import math

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node

from dolo_ros.estimation.readings import Readings
from dolo_ros.parts.part import Round, Sensor
from dolo_ros.parts.record import Record
from dolo_ros.robots.planning.scans import SCAN
from dolo_ros.robots.plants.floor_robots import RealRobots, record_wheels
from dolo_ros.robots.plants.wheel_controller import WheelController
from dolo_ros.robots.plants.wheels import STOP, Command
from dolo_ros.robots.poses.faults import FAULT, Fault
from dolo_ros.ros.nodes.channels import RELIABLE, NumbersIn, NumbersOut
from dolo_ros.ros.nodes.robot import Robot
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.tf import TfTopics
from dolo_ros.ros.protocol import topics
from dolo_ros.ros.protocol.notes import LatestNotes, Note, read_table

SETTLING_SECONDS = 3.0  # for discovery, before a missing topic or a missing answer counts
ACKNOWLEDGE_SECONDS = 0.5  # for the last stop to reach a driver before the process ends


class LiveRobots(RealRobots):
    def __init__(self, session: Session, nodes: list[Node], agents: list[int], latest_notes: LatestNotes) -> None:
        self.session = session
        self.scenario = scenario = session.scenario
        super().__init__(len(agents), steered=scenario.body is not None)
        self.latest_notes = latest_notes
        self.tf = TfTopics(nodes[0], scenario)
        self.robots = [Robot(session, node, agent, self.tf) for node, agent in zip(nodes, agents)]
        self.polled_at = 0.0
        self._reminders = NumbersOut(nodes[0], topics.NOTES, RELIABLE, "dolo_ros notes")
        self._answers = NumbersIn(nodes[0], topics.NOTES, RELIABLE) if scenario.robots.own_frames else None
        self._remembered: dict[int, Note] = {}
        self._answered_at = math.inf
        self._settled_at = session.time.monotonic() + SETTLING_SECONDS

    @property
    def _controllers(self) -> list[WheelController]:
        return [robot.controller for robot in self.robots]

    def _poll(self) -> float:
        before = self.polled_at
        self.polled_at = self.session.now()
        self.tf.poll(self.polled_at)
        for robot in self.robots:
            if self.polled_at < before:  # the simulation was reset, which may have moved the robot
                robot.tracker.reset_clock(self.polled_at)
            robot.poll(self.polled_at)
        return self.polled_at

    def located(self) -> bool:
        now = self._poll()
        located = [robot.is_located(now) for robot in self.robots]  # every one is asked, since each notes its fault
        return all(located)

    def have_sensors(self) -> bool:
        """Real cameras may come later, but `dolo run` starts its stand-ins with the fleet."""
        if any(robot.laser and robot.laser.is_blind(self.polled_at) for robot in self.robots):
            return False
        stand_ins_expected = self.session.options.together and self.scenario.simulates_sensors
        if not stand_ins_expected:
            return True
        return not any(robot.bearings.is_missing() or robot.target.is_missing() for robot in self.robots)

    def can_join(self) -> bool:
        """A robot that joins a running fleet may have left its start, so the others must first say what they know."""
        if self._answers is None:
            return True
        for values in self._answers:
            table = read_table(values, self.session.fingerprint)
            if table is not None:
                self._remembered |= table
                self._answered_at = min(self._answered_at, self.session.time.monotonic())
        known = all(robot.agent in self._remembered for robot in self.robots)
        return known or self.session.time.monotonic() > self._answered_at + SETTLING_SECONDS

    def begin(self, first_round: int) -> None:
        # One that joins late may be under way already, unless a neighbour is still waiting for a swap to be put right.
        at_starts = first_round == 1 or any(note.fault == Fault.SWAPPED for note in self.latest_notes.notes.values())
        for robot in self.robots:
            remembered = self._remembered.get(robot.agent) if first_round > 1 else None
            robot.begin(self.polled_at, at_starts, remembered)
        self._remembered = {}
        self._answered_at = math.inf

    def measure(self, record: Record) -> None:
        now = self._poll()
        for robot in self.robots:
            neighbours = self.latest_notes.notes if robot.fault else {}  # not worth building for a sound robot
            robot.judge(now, neighbours)
        doubts = [robot.tracker.doubt(robot.fault) for robot in self.robots]
        record_wheels(record, self._controllers, doubts)
        if not self.scenario.body:
            record["reach"] = 0  # nobody bounds the travel of a robot that the task does not steer

    def step(self, now: Round) -> None:
        """The commands wait for `drive`, until the node has found the round to be sound."""
        self._played = now

    def stamps(self) -> list[float]:
        """Of each robot's pose in this round, by its own clock."""
        return [robot.tracker.fix.stamp if robot.tracker.fix else 0.0 for robot in self.robots]

    def drive(self, late: bool) -> None:
        """A late node holds its robots still: its neighbours' messages are older than its round count says."""
        if not self.scenario.steers:
            return
        now = self.session.now()
        moves = self._played.command
        if moves:
            commands = moves.commands(now, self._controllers)
        else:
            patrol = self.scenario.drive.limited(Command(*self.scenario.robots.patrol))
            commands = [patrol] * len(self.robots)
        for robot, command, held in zip(self.robots, commands, self._played.held.tolist()):
            robot.command(now, STOP if late or held else command)

    def pass_on(self, now: float) -> float:
        """Publish the commands that are due. Returns when the next will be."""
        return min((robot.driver.pass_on(now) or math.inf for robot in self.robots), default=math.inf)

    def halt(self, for_good: bool = False) -> None:
        if self.scenario.steers:
            for robot in self.robots:
                if for_good or robot.driver.may_be_moving:
                    robot.command(self.session.now(), STOP, at_once=True)
        if for_good:
            for robot in self.robots:
                robot.driver.publisher.wait_for_all_acked(Duration(seconds=ACKNOWLEDGE_SECONDS))

    def remind(self) -> None:
        """Tell a neighbour that is starting where its odometry frame was."""
        if self.latest_notes.someone_restarted:
            self.latest_notes.someone_restarted = False
            self._reminders.send(self.latest_notes.as_table(self.session.fingerprint))

    def reports(self) -> list[tuple[str | None, list[str]]]:
        settled = self.session.time.monotonic() > self._settled_at
        notes = self.latest_notes.notes
        return [robot.report(self.polled_at, settled, notes) for robot in self.robots]


class RobotSensors(Sensor):
    """All else that the robots tell in a round, once they have been measured."""

    def __init__(self, live: LiveRobots) -> None:
        self._live = live
        self._agents = np.array([robot.agent for robot in live.robots])

    def read(self, now: Round) -> None:
        scenario = self._live.scenario
        robots = self._live.robots
        now.data[...] = scenario.task.read(now.t, self._agents, self._readings())
        if scenario.steers:
            now.record[FAULT] = [robot.fault for robot in robots]
        if scenario.scans:
            now.record[SCAN] = [robot.laser.seen_from(robot.controller.pose.at) for robot in robots if robot.laser]

    def _readings(self) -> Readings:
        robots = self._live.robots
        return Readings(
            position=np.array([robot.tracker.pose.position for robot in robots]),
            target=np.array([robot.target.position for robot in robots]),
            target_velocity=np.array([robot.target.velocity for robot in robots]) / self._live.scenario.rate,
            bearings=[robot.bearings.poll(self._live.polled_at, robot.tracker, robot.poses) for robot in robots],
            yaw=np.array([robot.tracker.pose.planar.yaw for robot in robots]),
        )
