"""A stand-in for the robots' sensors: bearings from their true poses, and the targets that they follow."""

from contextlib import suppress

import numpy as np
from geometry_msgs.msg import PointStamped, Vector3, Vector3Stamped

from dolo_ros.arrays import unit
from dolo_ros.files.labels import target_tokens
from dolo_ros.fleet.topics import FRAME
from dolo_ros.fleet.wire import HEAD, Rejected, check_head
from dolo_ros.motion.tracker import Tracker
from dolo_ros.ros.channels import BEST_EFFORT, Inlet, NumbersIn, stamp_at
from dolo_ros.ros.estimates import point
from dolo_ros.ros.pose_source import PoseSource
from dolo_ros.ros.session import Session
from dolo_ros.ros.tf import TfTopics


class Scene:
    def __init__(self, session: Session) -> None:
        self.session, self.task, scenario = session, session.scenario.task, session.scenario
        node, names = session.node("scene"), scenario.names
        tokens = target_tokens(self.task.targets)
        looking = names if "bearings" in self.task.inputs else []
        self.tf = TfTopics(node, scenario)
        self.poses = [PoseSource(session, node, agent, self.tf) for agent in range(len(looking))]
        self.trackers = [Tracker(scenario.robots, scenario.drive, 0.0, checks=False) for _ in looking]
        self.cameras = [
            [node.create_publisher(Vector3Stamped, f"{name}/bearing/{token}", BEST_EFFORT) for token in tokens]
            for name in looking
        ]
        following = names if "target" in self.task.inputs else []
        self.beacons = [node.create_publisher(PointStamped, f"{name}/target", BEST_EFFORT) for name in following]
        self.first_agent: Inlet = NumbersIn(node, f"{names[0]}/decision", BEST_EFFORT)
        self.noise, self.random = getattr(self.task.options, "noise", 0.0), np.random.default_rng(scenario.seed)
        self.began: float | None = None
        session.serve()

    def run(self) -> None:
        for now, _ in self.session.ticks(1 / self.session.scenario.rate):
            targets = self.task.true_targets(self._round(now))
            for beacon, target in zip(self.beacons, targets):
                message = PointStamped(point=point(target))
                message.header.stamp, message.header.frame_id = self.session.clock.now().to_msg(), FRAME
                beacon.publish(message)
            self.tf.poll(now)
            for agent in range(len(self.poses)):
                self._look(now, agent, targets)

    def _round(self, now: float) -> float:
        """Targets set off when the fleet does."""
        rate = self.session.scenario.rate
        for values in self.first_agent if self.began is None else ():
            with suppress(Rejected):
                if t := check_head(values, HEAD, self.session.fingerprint, 0)[-1]:
                    self.began = now - (t - 1) / rate
        return 1 if self.began is None else 1 + (now - self.began) * rate

    def _look(self, now: float, agent: int, targets: np.ndarray) -> None:
        tracker = self.trackers[agent]
        for fix in self.poses[agent].poll(now):
            tracker.add(fix)
        if tracker.fix is None or tracker.hold(now):
            return
        if tracker.pilot is None:
            tracker.begin(tracker.first_frame(agent, self.session.scenario.starts[agent]), now)
        pose = tracker.pose
        for camera, target in zip(self.cameras[agent], targets):
            dims, direction = len(target), np.zeros(3)
            direction[:dims] = unit(target - pose.position[:dims]) + self.random.normal(0, self.noise, dims)
            message = Vector3Stamped(vector=Vector3(**dict(zip("xyz", pose.inverse.turn(tuple(direction.tolist()))))))
            message.header.stamp = stamp_at(tracker.fix.stamp)
            message.header.frame_id = f"{self.session.scenario.names[agent]}/base_link"
            camera.publish(message)
