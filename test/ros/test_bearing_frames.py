"""Bearings in any frame, on real DDS."""

import numpy as np
import pytest
from driver_tools import publish_mounts
from fleet_tools import sets
from scipy.spatial.transform import Rotation

from testbed.floor import Floor, FloorRobot, Habits

pytestmark = [pytest.mark.ros, pytest.mark.slow]
TARGET = np.array([0.5, -0.3, 0.8])
OPTICAL = [0.3, 0.1, 0.4, -np.pi / 2, 0, -np.pi / 2]  # z forward, x to the right
STARTS = [(3.0, 0.0, 2.5), (0.0, 3.0, -1.0), (-3.0, -1.0, 0.3)]


class WithCamera(FloorRobot):
    def look(self, frame):
        from geometry_msgs.msg import Vector3, Vector3Stamped

        self.eye = getattr(self, "eye", None) or self.node.create_publisher(
            Vector3Stamped, f"{self.name}/bearing/ball", 10
        )
        body, place = Rotation.from_euler("z", self.yaw), np.array([self.at.real, self.at.imag, 0])
        camera = body * Rotation.from_euler("xyz", OPTICAL[3:])
        seen = TARGET - place if frame == "map" else camera.inv().apply(TARGET - place - body.apply(OPTICAL[:3]))
        message = Vector3Stamped(header=self.message(0j, 0).header, vector=Vector3(**dict(zip("xyz", seen.tolist()))))
        message.header.frame_id = frame.format(self.name)
        self.eye.publish(message)


@pytest.mark.parametrize("told_by", [pytest.param("tf", marks=pytest.mark.tf), "the scenario", "the map", "nobody"])
def test_bearings_in_a_cameras_frame_are_placed_or_complained_of(told_by, fleet):
    from geometry_msgs.msg import PointStamped

    overrides = {"task.agents": 3, "task.targets": ["ball"], "robots.body": "hardware", "rounds": "endless"}
    overrides |= {"robots.camera": OPTICAL} if told_by == "the scenario" else {}
    names, estimates = ["robot_0", "robot_1", "robot_2"], []
    frame = "map" if told_by == "the map" else "{}/optical"
    node = fleet.node
    fleet.start("agent", "localization", "--id=0,1,2", *sets(overrides))
    floor = Floor(node, [WithCamera(node, name, start, Habits()) for name, start in zip(names, STARTS)])
    node.create_timer(0.05, lambda: [each.look(frame) for each in floor.robots])
    node.create_subscription(PointStamped, "robot_0/estimate/ball", lambda m: estimates.append(m.point), 10)

    def complained():
        return any("'robot_0/optical'" in each and "robots.camera" in each for each in floor.said)

    def located():
        return estimates and np.allclose([getattr(estimates[-1], axis) for axis in "xyz"], TARGET, atol=0.01)

    if told_by == "tf":
        publish_mounts(node, names, "optical", OPTICAL)
    if told_by == "nobody":
        fleet.until(complained, "a complaint")
        assert all((each.x, each.y, each.z) == (0, 0, 0) for each in estimates)
    else:
        fleet.until(located, "the ball to be located")
    assert not any(each.commands for each in floor.robots)
