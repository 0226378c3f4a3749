"""One robot as its agent knows it: where it is, whether it may move, and what is wrong with it."""

import math

from rclpy.node import Node

from dolo_ros.robots.plants.wheel_controller import WheelController
from dolo_ros.robots.plants.wheels import STOP, Command
from dolo_ros.robots.poses.faults import REASONS, Fault
from dolo_ros.robots.poses.tracker import Tracker
from dolo_ros.ros.nodes.driver import Driver
from dolo_ros.ros.nodes.laser import Laser
from dolo_ros.ros.nodes.pose_source import PoseSource
from dolo_ros.ros.nodes.sensors import BearingSensor, TargetSensor
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.tf import TfTopics
from dolo_ros.ros.nodes.wiring import command_trouble, pose_trouble
from dolo_ros.ros.protocol.notes import Note


class Robot:
    def __init__(self, session: Session, node: Node, agent: int, shared_tf: TfTopics) -> None:
        self.scenario = scenario = session.scenario
        self.node = node
        self.agent = agent
        self.settings = scenario.robots
        self.poses = PoseSource(session, node, agent, shared_tf)
        step = scenario.body.step if scenario.body else math.inf
        self.tracker = Tracker(scenario.robots, scenario.drive, step, checks=scenario.steers)
        self.bearings = BearingSensor(node, scenario, agent)
        self.target = TargetSensor(node, scenario, agent)
        self.driver = Driver(session, node, agent, self.poses)
        self.laser = Laser(node, scenario, agent) if scenario.scans else None
        self.fault = Fault.NONE
        self._other: int | None = None  # the robot that it may be swapped with
        self._start_unchecked = False  # it may yet turn out to stand at another robot's start
        self._listened_to = False
        self._said: set[str] = set()

    @property
    def controller(self) -> WheelController:
        assert self.tracker.controller, "only a robot that has begun has a controller"
        return self.tracker.controller

    def poll(self, now: float) -> None:
        self.tracker.look_ahead(now)
        for fix in self.poses.poll(now):
            self.tracker.add(fix)
        self.target.poll(now)
        if self.laser:
            self.laser.poll(now, self.tracker, self.poses)

    def is_located(self, now: float) -> bool:
        """Before it begins, a pose that has not come yet is no fault."""
        fault = self.tracker.fault(now)
        self.fault = Fault.NONE if fault == Fault.SILENT else fault
        return not fault

    def begin(self, now: float, at_its_start: bool, remembered: Note | None) -> None:
        if remembered:
            self.tracker.resume(remembered.frame, remembered.position, now)
        else:
            frame = self.tracker.first_frame(self.agent, self.scenario.starts[self.agent])
            self.tracker.begin(frame, now)
        self._start_unchecked = at_its_start and self.scenario.body is not None

    def judge(self, now: float, neighbours: dict[int, Note]) -> None:
        """Sets `fault`."""
        self.fault = self.tracker.fault(now)
        self._other = None
        if self._start_unchecked and not self.fault:
            self._other = self.tracker.whose_start(self.agent, self.scenario.starts)
            if self._other is None:
                self._start_unchecked = False
            else:
                self.tracker.trust(now)  # so that the jump is believed, once the names are put right
        elif self.fault in (Fault.ASTRAY, Fault.RESET):
            places = {neighbour: (note.frame, note.position) for neighbour, note in neighbours.items()}
            self._other = self.tracker.whose_pose(places)
        if self._other is not None:
            self.fault = Fault.SWAPPED
        if self.laser and not self.fault and self.laser.is_blind(now):
            self.fault = Fault.BLIND

    def note(self, pauses: int) -> Note:
        if not self.tracker.controller:
            return Note(pauses)
        at = self.controller.pose.at
        frame = self.tracker.frame
        return Note(pauses, self.fault, at.real, at.imag, frame.at.real, frame.at.imag, frame.yaw)

    def command(self, now: float, command: Command, at_once: bool = False) -> None:
        """Until a driver listens it is told to stand, or its pose would seem not to follow the commands."""
        if not self._listened_to:
            self._listened_to = self.driver.is_heard(self.driver.read_as())
        if not self._listened_to:
            command = STOP
        if self.tracker.controller:
            self.controller.send(now, command)
        self.driver.send(now, command, at_once)

    def _why_held(self, neighbours: dict[int, Note]) -> str | None:
        if not (self.fault and self.scenario.steers):
            return None
        names = self.scenario.names
        found, advice = REASONS[self.fault]
        if self._other is not None:
            found = found.replace("another robot", names[self._other])
        elif self.fault == Fault.ASTRAY:
            also_astray = [names[neighbour] for neighbour, note in neighbours.items() if note.fault == Fault.ASTRAY]
            if also_astray:
                advice = f"So is {also_astray[0]}, and their names may be swapped in the tracker. {advice}"
        topic = self.poses.name
        if self.laser and self.fault == Fault.BLIND:
            topic = self.laser.inlet.subscription.topic_name
        return f"{names[self.agent]} is held still: {found} ({topic}). {advice}."

    def mismatches(self) -> list[str]:
        """What the scenario says of the robot's topics, and is not so."""
        found = pose_trouble(self.node, self.poses) + self.bearings.complaints(self.poses.name)
        if self.laser:
            found += self.laser.complaints()
        if not self.scenario.steers:
            return found
        read_as = self.driver.read_as()
        self._listened_to = self.driver.is_heard(read_as)
        return found + command_trouble(self.driver.publisher.topic_name, self.settings.command, read_as)

    def report(self, now: float, settled: bool, neighbours: dict[int, Note]) -> tuple[str | None, list[str]]:
        """The fault that holds it, and its other troubles. Each is logged when it begins."""
        fault = self._why_held(neighbours)
        troubles = self.mismatches() if settled else []
        if settled and not fault and self.tracker.fault(now):
            troubles.append(f"no fresh pose on {self.poses.name}")
        logger = self.node.get_logger()
        for trouble in set(troubles) - self._said:
            logger.warning(trouble)
        if fault and fault not in self._said:
            logger.error(fault)
        self._said = {*troubles, fault or ""}
        return fault, troubles
