"""Bearings in any frame, on real DDS."""

import numpy as np
import pytest
from driver_tools import publish_mounts
from fleet_tools import DOLO, listening_node, ros_environment, sets, started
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
def test_bearings_in_a_cameras_frame_are_placed_or_complained_of(told_by, tmp_path):
    from geometry_msgs.msg import PointStamped

    overrides = {"task.agents": 3, "task.targets": ["ball"], "robots.body": "hardware", "rounds": "endless"}
    overrides |= {"robots.camera": OPTICAL} if told_by == "the scenario" else {}
    env, names, estimates = ros_environment(), ["robot_0", "robot_1", "robot_2"], []
    command = [*DOLO, "agent", "localization", "--id=0,1,2", *sets(overrides)]
    with listening_node(env) as (node, spin_until), started(command, env, tmp_path / "log"):
        floor = Floor(node, [WithCamera(node, name, start, Habits()) for name, start in zip(names, STARTS)])
        node.create_timer(
            0.05, lambda: [each.look("map" if told_by == "the map" else "{}/optical") for each in floor.robots]
        )
        node.create_subscription(PointStamped, "robot_0/estimate/ball", lambda m: estimates.append(m.point), 10)
        if told_by == "tf":
            publish_mounts(node, names, "optical", OPTICAL)
        if told_by == "nobody":
            spin_until(
                lambda: any("'robot_0/optical'" in each and "robots.camera" in each for each in floor.said), "it"
            )
            assert all((each.x, each.y, each.z) == (0, 0, 0) for each in estimates)
        else:
            spin_until(
                lambda: estimates and np.allclose([getattr(estimates[-1], c) for c in "xyz"], TARGET, atol=0.01), "it"
            )
        assert not any(each.commands for each in floor.robots)
