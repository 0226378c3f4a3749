"""A stand-in for the robots' sensors: bearings from their true poses, and the targets that they follow."""

from contextlib import suppress

import numpy as np
from geometry_msgs.msg import PointStamped, Vector3, Vector3Stamped
from rclpy.publisher import Publisher

from dolo_ros.common.arrays import Floats, norm, unit
from dolo_ros.estimation.odometry import SENSOR_NOISE
from dolo_ros.robots.poses.tracker import Tracker
from dolo_ros.ros.nodes.channels import BEST_EFFORT, Inlet, NumbersIn, stamp_at
from dolo_ros.ros.nodes.estimates import point
from dolo_ros.ros.nodes.pose_source import PoseSource
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.tf import TfTopics
from dolo_ros.ros.protocol.topics import FRAME, sighting_topics
from dolo_ros.ros.protocol.wire import HEAD, WAITING, Rejected, check_head


class SimulatedSensors:
    def __init__(self, session: Session) -> None:
        scenario = session.scenario
        self.session = session
        self.task = scenario.task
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
        self.noise = getattr(self.task.options, "noise", SENSOR_NOISE)
        self.random = np.random.default_rng(scenario.seed)
        self.began: float | None = None
        session.serve()

    def run(self) -> None:
        for now, _ in self.session.ticks(1 / self.session.scenario.rate):
            self.tf.poll(now)
            located = [agent for agent in range(len(self.poses)) if self._locate(now, agent)]
            targets = self._targets(now, located)
            for beacon, target in zip(self.beacons, targets):
                message = PointStamped(point=point(target))
                message.header.stamp = self.session.clock.now().to_msg()
                message.header.frame_id = FRAME
                beacon.publish(message)
            for agent in located:
                self._look(agent, targets)

    def _targets(self, now: float, located: list[int]) -> Floats:
        """Robots that locate themselves look for each other too."""
        targets = self.task.true_targets(self._round(now))
        if not self.ranging:
            return targets
        robots = np.full((len(self.trackers), 2), np.nan)
        for agent in located:
            robots[agent] = self.trackers[agent].pose.position[:2]
        return np.vstack([robots, targets])

    def _round(self, now: float) -> float:
        """Targets set off when the fleet does."""
        if self.began is None:
            self._listen_for_start(now)
        if self.began is None:
            return 1
        return 1 + (now - self.began) * self.session.scenario.rate

    def _listen_for_start(self, now: float) -> None:
        for values in self.first_agent:
            with suppress(Rejected):
                *_, t = check_head(values, HEAD, self.session.fingerprint, sender=0)
                if t != WAITING:
                    self.began = now - (t - 1) / self.session.scenario.rate

    def _locate(self, now: float, agent: int) -> bool:
        tracker = self.trackers[agent]
        for fix in self.poses[agent].poll(now):
            tracker.add(fix)
        if tracker.fix is None or tracker.fault(now):
            return False
        if tracker.controller is None:
            frame = tracker.first_frame(agent, self.session.scenario.starts[agent])
            tracker.begin(frame, now)
            # Only now, since an agent takes its camera's topics as the sign that bearings will come.
            self.cameras[agent] = self._open_cameras(agent)
        return True

    def _open_cameras(self, agent: int) -> list[Publisher]:
        """One for each target."""
        topics = sighting_topics(self.session.scenario, agent)
        if self.ranging:
            return [self.node.create_publisher(PointStamped, sighting, BEST_EFFORT) for _, sighting in topics]
        return [self.node.create_publisher(Vector3Stamped, bearing, BEST_EFFORT) for bearing, _ in topics]

    def _look(self, agent: int, targets: Floats) -> None:
        tracker = self.trackers[agent]
        assert tracker.fix
        sight = self.task.options.sight if self.ranging else np.inf
        for camera, target in zip(self.cameras[agent], targets):
            dims = len(target)
            offset = target - tracker.pose.position[:dims]
            distance = norm(offset)
            if not 0 < distance <= sight:
                continue
            direction = unit(offset) + self.random.normal(0, self.noise, dims)
            in_world = np.pad(direction, (0, 3 - dims))
            if self.ranging:
                in_world = in_world * distance
            x, y, z = tracker.pose.inverse.turn(tuple(in_world.tolist()))
            if self.ranging:
                message = PointStamped(point=point((x, y, z)))
            else:
                message = Vector3Stamped(vector=Vector3(x=x, y=y, z=z))
            message.header.stamp = stamp_at(tracker.fix.stamp)
            message.header.frame_id = f"{self.session.scenario.names[agent]}/base_link"
            camera.publish(message)
