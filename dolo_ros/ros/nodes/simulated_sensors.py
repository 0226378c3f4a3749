"""A stand-in for the robots' sensors: bearings from their true poses, and the targets that they follow."""

from contextlib import suppress

import numpy as np
from geometry_msgs.msg import PointStamped, Vector3, Vector3Stamped
from rclpy.publisher import Publisher

from dolo_ros.common.arrays import norm, unit
from dolo_ros.estimation.odometry import SENSOR_NOISE
from dolo_ros.robots.poses.tracker import Tracker
from dolo_ros.ros.nodes.channels import BEST_EFFORT, Inlet, NumbersIn, stamp_at
from dolo_ros.ros.nodes.estimates import point
from dolo_ros.ros.nodes.pose_source import PoseSource
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.tf import TfTopics
from dolo_ros.ros.protocol.topics import FRAME, sighting_topics
from dolo_ros.ros.protocol.wire import HEAD, Rejected, check_head


class SimulatedSensors:
    def __init__(self, session: Session) -> None:
        self.session, self.task, scenario = session, session.scenario.task, session.scenario
        self.node = node = session.node("scene")
        names = scenario.names
        self.ranging = self.task.locates_itself
        looking = names if "bearings" in self.task.inputs else []
        self.tf = TfTopics(node, scenario)
        self.poses = [PoseSource(session, node, agent, self.tf) for agent in range(len(looking))]
        self.trackers = [Tracker(scenario.robots, scenario.drive, 0.0, checks=False) for _ in looking]
        self.cameras: dict[int, list[Publisher]] = {}
        following = names if "target" in self.task.inputs else []
        self.beacons = [node.create_publisher(PointStamped, f"{name}/target", BEST_EFFORT) for name in following]
        self.first_agent: Inlet = NumbersIn(node, f"{names[0]}/decision", BEST_EFFORT)
        self.noise, self.random = (
            getattr(self.task.options, "noise", SENSOR_NOISE),
            np.random.default_rng(scenario.seed),
        )
        self.began: float | None = None
        session.serve()

    def run(self) -> None:
        for now, _ in self.session.ticks(1 / self.session.scenario.rate):
            self.tf.poll(now)
            located = [agent for agent in range(len(self.poses)) if self._locate(now, agent)]
            targets = self._targets(now, located)
            for beacon, target in zip(self.beacons, targets):
                message = PointStamped(point=point(target))
                message.header.stamp, message.header.frame_id = self.session.clock.now().to_msg(), FRAME
                beacon.publish(message)
            for agent in located:
                self._look(agent, targets)

    def _targets(self, now: float, located: list[int]) -> np.ndarray:
        targets, robots = self.task.true_targets(self._round(now)), np.full((len(self.trackers), 2), np.nan)
        for agent in located:
            robots[agent] = self.trackers[agent].pose.position[:2]
        return np.vstack([robots, targets]) if self.ranging else targets

    def _round(self, now: float) -> float:
        """Targets set off when the fleet does."""
        rate = self.session.scenario.rate
        for values in self.first_agent if self.began is None else ():
            with suppress(Rejected):
                if t := check_head(values, HEAD, self.session.fingerprint, 0)[-1]:
                    self.began = now - (t - 1) / rate
        return 1 if self.began is None else 1 + (now - self.began) * rate

    def _locate(self, now: float, agent: int) -> bool:
        tracker = self.trackers[agent]
        for fix in self.poses[agent].poll(now):
            tracker.add(fix)
        if tracker.fix is None or tracker.fault(now):
            return False
        if tracker.controller is None:
            tracker.begin(tracker.first_frame(agent, self.session.scenario.starts[agent]), now)
            # Only now, since an agent takes its camera's topics as the sign that bearings will come.
            kind = PointStamped if self.ranging else Vector3Stamped
            topics = [pair[self.ranging] for pair in sighting_topics(self.session.scenario, agent)]
            self.cameras[agent] = [self.node.create_publisher(kind, topic, BEST_EFFORT) for topic in topics]
        return True

    def _look(self, agent: int, targets: np.ndarray) -> None:
        tracker, sight = self.trackers[agent], self.task.options.sight if self.ranging else np.inf
        assert tracker.fix
        for camera, target in zip(self.cameras[agent], targets):
            offset = target - tracker.pose.position[: len(target)]
            if not 0 < (distance := norm(offset)) <= sight:
                continue
            direction = np.pad(unit(offset) + self.random.normal(0, self.noise, len(offset)), (0, 3 - len(offset)))
            x, y, z = tracker.pose.inverse.turn(tuple((direction * (distance if self.ranging else 1)).tolist()))
            message = (
                PointStamped(point=point((x, y, z))) if self.ranging else Vector3Stamped(vector=Vector3(x=x, y=y, z=z))
            )
            message.header.stamp = stamp_at(tracker.fix.stamp)
            message.header.frame_id = f"{self.session.scenario.names[agent]}/base_link"
            camera.publish(message)
