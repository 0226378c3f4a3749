"""Real nodes on a map: new goals, killed and restarted agents, and a laser."""

import numpy as np
import pytest
from driver_tools import publish_mounts
from fleet_tools import (
    DOLO,
    dolo,
    node_processes,
    ros_environment,
    rounds_scored,
    sets,
    started,
    wait_for,
)

import dolo_ros

pytestmark = [pytest.mark.ros, pytest.mark.slow]
THREE = {
    "task.starts": [[0.7, 2.6], [3.5, 2.6], [6.3, 2.6]],
    "task.goals": [[9.2, 2.6], [0.7, 2.6], [2.1, 4.4]],
    "task.step": 0.05,
    "failures": [],
    "robots": {},
    "rate": 20,
}


def test_the_warehouse_fleet_arrives_past_its_dead_robot_and_replays(fleet, tmp_path):
    fleet.dolo("run", "warehouse", "--strict", "--out", tmp_path)
    summary, replay = dolo_ros.Run(tmp_path).summary, dolo_ros.replay(tmp_path)
    print({name: summary[name] for name in ("makespan", "min_separation", "min_clearance", "on_time")})
    assert summary["arrived"] == 7 and replay.matches and replay.checked == 1200


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.paced
def test_the_others_arrive_when_an_agent_is_killed_and_it_does_too_if_it_is_restarted(restart, tmp_path):
    folder, env, settings = tmp_path / "run", ros_environment(), sets({**THREE, "rounds": 600})
    with started([*DOLO, "run", "warehouse", *settings, "--out", folder, "--no-report"], env, tmp_path / "log") as run:
        wait_for(lambda: rounds_scored(folder) > 5, "some rounds")
        (agent,) = node_processes(run, "agent", "--id", "2")
        command = [word for word in agent.cmdline()[len(DOLO) :] if word != "--together"]
        agent.kill()
        if restart:
            dolo(*command, env=env)
        run.wait()
    saved = dolo_ros.Run(folder)
    path = saved.positions[:, 2][~np.isnan(saved.positions[:, 2, 0])]
    assert saved.summary["arrived"] == 2 + restart and saved.summary["min_separation"] >= 0.4
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() < 0.3 and dolo_ros.replay(folder).matches
    assert restart or "The agent of robot_2 stopped early" in str(saved.summary["findings"])


def test_a_goal_from_rviz_is_driven_to_unless_it_is_in_a_wall_and_the_run_replays(fleet, tmp_path):
    from geometry_msgs.msg import PoseStamped
    from rclpy.qos import qos_profile_sensor_data
    from std_msgs.msg import Float64MultiArray

    places = [0j]

    def hear(decision):
        places.append(complex(*decision.data[5:7]))

    run = fleet.start("run", "warehouse", *sets({**THREE, "rounds": "endless"}), "--out", tmp_path, "--no-report")
    topic = fleet.node.create_publisher(PoseStamped, "robot_1/goal_pose", 10)
    fleet.node.create_subscription(Float64MultiArray, "robot_1/decision", hear, qos_profile_sensor_data)
    fleet.until(lambda: abs(places[-1] - (0.7 + 2.6j)) < 0.1, "the first goal")
    for x, y, frame, said in (
        (2.1, 3.5, "map", "is in a wall"),
        (1.0, 1.0, "odom", "frame 'odom'"),
        (0.7, 5.0, "world", "new goal, (0.70, 5.00)"),
    ):
        goal = PoseStamped()
        goal.header.frame_id = frame
        goal.pose.position.x, goal.pose.position.y = x, y
        topic.publish(goal)
        fleet.until(lambda said=said: said in run.log.read_text(), said)
    fleet.until(lambda: abs(places[-1] - (0.7 + 5j)) < 1e-6, "the new goal")
    scored = rounds_scored(tmp_path)
    fleet.until(lambda: rounds_scored(tmp_path) > scored + 40, "the monitor to see that")
    fleet.end(run)
    np.testing.assert_allclose(dolo_ros.Run(tmp_path).positions[-1, 1], [0.7, 5])
    assert dolo_ros.replay(tmp_path).matches


def ranges_to_a_pillar(place, heading):
    """Of radius 0.3 m, at (1.2, 0). One range for each degree."""
    pillar = (1.2 - place) * np.exp(-1j * (heading + np.radians(np.arange(360))))
    hits = (pillar.real > 0) & (np.abs(pillar.imag) < 0.3)
    return np.where(hits, pillar.real - np.sqrt(np.abs(0.09 - pillar.imag**2)), np.inf).tolist()


@pytest.mark.parametrize("backwards", [False, pytest.param(True, marks=pytest.mark.tf)])
def test_a_robot_goes_round_what_its_laser_shows_and_is_held_when_the_scans_stop(backwards, fleet, tmp_path):
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import LaserScan

    overrides = {
        "task.starts": [[0, 0]],
        "task.goals": [[2.5, 0]],
        "rounds": "endless",
        "robots": {"body": "kinematic", "scan": True},
    }
    run = fleet.start("run", "navigation", *sets(overrides), "--out", tmp_path, "--no-report")
    laser = fleet.node.create_publisher(LaserScan, "robot_0/scan", 10)
    if backwards:  # as an RPLIDAR often is
        publish_mounts(fleet.node, ["robot_0"], "laser", [0, 0, 0.2, 0, 0, np.pi])
    seen = [0j]
    scanning = True

    def scan(odometry):
        pose = odometry.pose.pose
        seen.append(complex(pose.position.x, pose.position.y))
        heading = 2 * np.arctan2(pose.orientation.z, pose.orientation.w) + np.pi * backwards
        ranges = ranges_to_a_pillar(seen[-1], heading)
        odometry.header.frame_id = "robot_0/laser" * backwards
        if scanning:
            laser.publish(
                LaserScan(header=odometry.header, angle_increment=np.radians(1), range_max=8.0, ranges=ranges)
            )

    fleet.node.create_subscription(Odometry, "robot_0/odom", scan, 10)
    fleet.until(lambda: abs(seen[-1] - 2.5) < 0.1, "the robot to arrive")
    scanning = False
    fleet.until(lambda: "there is no fresh laser scan" in run.log.read_text(), "the robot to be held")
    fleet.end(run)
    assert np.abs(np.array(seen) - 1.2).min() >= 0.3 + 0.35 / 2
    assert dolo_ros.replay(tmp_path).matches
    assert "tf does not say" not in run.log.read_text()
