"""Drivers as they come, on real DDS."""

import cmath
from dataclasses import replace

import pytest
from floor_tools import MOCAP, OWN_ODOMETRY, Swap

from testbed.floor import FloorRobot, Habits

pytestmark = [pytest.mark.ros, pytest.mark.slow]


def test_odometry_need_not_start_at_zero_and_a_restarted_agent_keeps_its_frame(fleet):
    floor = Swap(fleet, OWN_ODOMETRY)
    floor.until_under_way(0.35)
    floor.agents["tb1"].terminate()
    floor.until(lambda: floor.agents["tb1"].poll() == 0 and floor.tb1.still, "tb1 to stop")
    floor.start_agents("tb1")
    floor.until_there()
    assert floor.least_distance >= 0.5 and not floor.ever_held


def test_a_robot_that_restarts_along_with_its_driver_is_held(fleet):
    floor = Swap(fleet, OWN_ODOMETRY)
    floor.until_under_way(0.35)
    floor.agents["tb1"].terminate()
    floor.until(lambda: floor.agents["tb1"].poll() == 0 and floor.tb1.still, "tb1 to stop")
    floor.tb1.restart_driver()
    stopped_at = floor.tb1.driven
    floor.start_agents("tb1")
    floor.until_held(floor.tb1, "jumped to zero")
    floor.until_there(floor.tb2)
    assert floor.tb1.driven == stopped_at and floor.least_distance >= 0.5


def test_the_limit_holds_at_speed_with_latency_and_weak_brakes(fleet):
    limits = {"robots.latency": 0.3, "robots.max_accel": 0.5, "robots.max_speed": 0.5, "task.step": 0.05}
    floor = Swap(fleet, Habits(pose="mocap", latency=0.3, accel=0.5), {**limits, "task.separation": 0.35})
    floor.until_there()
    assert floor.least_distance >= 0.35 and not floor.ever_held


@pytest.mark.parametrize("ahead", [3.0, -3600.0])
def test_commands_are_stamped_in_the_drivers_time(ahead, fleet):
    floor = Swap(fleet, replace(OWN_ODOMETRY, clock_ahead=ahead))
    floor.until_under_way()
    assert not floor.ever_held


def test_a_guard_that_never_heard_the_agent_stops_a_robot_that_rolls_on(process_fleet):
    floor = Swap(process_fleet, replace(OWN_ODOMETRY, clock_ahead=3.0))
    floor.until_under_way()
    floor.agents["tb1"].kill()
    guard = floor.start("guard", "--id=tb1")
    floor.until(lambda: floor.tb1.still, "tb1 to stop")
    floor.until(lambda: "stopping tb1 on /tb1/cmd_vel: it has moved 0.1 m" in guard.log.read_text(), "the reason")
    assert floor.tb1.driven > 0.35


@pytest.mark.parametrize("quality", ["reliable", "best effort", "latched"])
def test_pause_holds_every_robot_until_false_and_outlasts_a_restart(quality, fleet):
    from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
    from std_msgs.msg import Bool

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    qos = {"reliable": 10, "best effort": qos_profile_sensor_data, "latched": latched}[quality]
    floor = Swap(fleet, MOCAP)
    button = floor.node.create_publisher(Bool, "pause", qos)
    floor.until_under_way(0.1)
    button.publish(Bool(data=True))
    floor.until(lambda: floor.tb1.still and floor.tb2.still and "paused" in floor.said, "both to stop")
    driven = floor.tb1.driven, floor.tb2.driven
    floor.agents["tb1"].terminate()
    floor.until(lambda: floor.agents["tb1"].poll() == 0, "the agent to end")
    floor.start_agents("tb1")
    floor.let_rounds_pass(20)
    assert (floor.tb1.driven, floor.tb2.driven) == driven and driven[0] < 0.25
    button.publish(Bool(data=False))
    floor.until_under_way(0.4)
    assert not floor.ever_held


def test_a_pause_that_was_latched_before_the_agents_began_holds_them(fleet):
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_msgs.msg import Bool

    floor = Swap(fleet, MOCAP, agents=())
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    floor.node.create_publisher(Bool, "pause", latched).publish(Bool(data=True))
    floor.start_agents("tb1", "tb2")
    floor.let_rounds_pass(30)
    assert floor.tb1.still and floor.tb1.driven < 0.05 and "paused" in floor.said


def test_a_rehearsal_commands_no_real_robot_that_it_can_hear(fleet, tmp_path):
    floor = Swap(fleet, OWN_ODOMETRY, {"robots.body": "kinematic", "rounds": 30}, agents=())
    run = floor.start("run", f"--out={tmp_path / 'run'}", "--no-report", "--no-regret")
    floor.until(lambda: floor.node.count_publishers("/tb1/decision"), "the rehearsal to be in earshot")
    floor.until(lambda: run.poll() is not None, "the rehearsal to end")
    assert run.returncode == 0 and floor.tb1.commands == floor.tb2.commands == 0
    assert "held" not in run.output.read_text() + run.log.read_text()


class Localized(FloorRobot):
    """Its odometry drifts, and a localizer corrects that after every 0.25 m, as AMCL does."""

    def __init__(self, node, name, start, habits, seed):
        super().__init__(node, name, start, replace(habits, pose="odometry", origin=(2 + 1j, 1.0)), seed)
        self.corrected_at = -1.0
        self.connect()

    def report(self):
        at, yaw = self.habits.origin
        self.habits.origin = at + 0.1j * self.speed * 0.02, yaw
        if self.driven > self.corrected_at + 0.25:
            self.corrected_at = self.driven
            self.correct()
        self.publish()


class WithAmcl(Localized):
    def connect(self):
        from geometry_msgs.msg import PoseWithCovarianceStamped
        from rclpy.qos import DurabilityPolicy, QoSProfile

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.amcl = self.node.create_publisher(PoseWithCovarianceStamped, f"{self.name}/amcl_pose", latched)

    def correct(self):
        self.amcl.publish(self.message(self.at, self.yaw, self.amcl.msg_type))

    def publish(self):
        FloorRobot.report(self)


class WithTf(Localized):
    """The first robot's frames carry its name on /tf, and the second has a tf topic of its own."""

    def connect(self):
        from tf2_msgs.msg import TFMessage

        self.prefix, topic = ("tb1/", "/tf") if self.name == "tb1" else ("", "tb2/tf")
        self.tf = self.node.create_publisher(TFMessage, topic, 100)

    def correct(self):
        self.believed_origin = self.habits.origin

    def publish(self):
        odom, base = f"{self.prefix}odom", f"{self.prefix}base_footprint"
        links = self.link("map", odom, *self.believed_origin, ahead=1), self.link(odom, base, *self.reading())
        self.tf.publish(self.tf.msg_type(transforms=links))

    def link(self, parent, child, at, yaw, ahead=0):
        from geometry_msgs.msg import TransformStamped

        link = TransformStamped(header=self.message(at, yaw).header, child_frame_id=child)
        link.header.frame_id, link.header.stamp.sec = parent, link.header.stamp.sec + ahead
        link.transform.translation.x, link.transform.translation.y = at.real, at.imag
        link.transform.rotation.w, link.transform.rotation.z = cmath.rect(1, yaw / 2).real, cmath.rect(1, yaw / 2).imag
        return link


@pytest.mark.parametrize(
    ("robot", "source"),
    [
        (WithAmcl, {"robots.pose": "amcl", "robots.pose_topic": "amcl_pose"}),
        (FloorRobot, {"robots.pose": "amcl"}),
        pytest.param(WithTf, {"robots.pose": "tf"}, marks=pytest.mark.tf),
    ],
    ids=["amcl and odometry", "amcl alone", "tf"],
)
def test_a_localizers_poses_need_no_offsets_and_its_corrections_are_no_faults(robot, source, fleet):
    floor = Swap(fleet, Habits(pose="amcl", latency=0.1, accel=0.6), source, robot=robot)
    floor.until_there(within=0.08)
    assert not floor.ever_held and floor.least_distance >= 0.5 - 0.05  # the drift between two corrections
