"""What a bag's reader must say, so that no bearing is lost or misplaced in silence."""

import itertools
import math

from dolo_ros.common.errors import InputError, warn
from dolo_ros.robots.bags.robot import LONGEST_GAP, BagRobot
from dolo_ros.robots.bags.wiring import Wiring

USUAL_LOSS = 0.02  # a few bearings always come before the first pose, or after the last
SAME_PLACE = 0.05  # metres. Two robots cannot stand this near, so poses that do are in different frames
MOST_UNPLACED_FRAMES = 3  # that a message names, so that it stays readable
MOST_KNOWN_FRAMES = 20  # likewise


def check_offsets(wiring: Wiring, robots: list[BagRobot]) -> None:
    offsets = wiring.request.robots.offsets
    if isinstance(offsets, list) and len(offsets) != len(robots):
        raise InputError(
            f"robots.offsets lists {len(offsets)} entries, but the robots of {wiring.bag.path} are "
            f"{', '.join(wiring.names)}"
        )
    other = next((robot for robot in robots if robot.source != "odometry"), None)
    if offsets and other:
        warn(f"robots.offsets is not used for {other.name}, whose poses from {other.source} are in the shared frame")


def check_losses(robot: BagRobot, kept: int) -> None:
    bag = robot.wiring.bag
    heard = sum(bag.counts[topic] for topic, _ in robot.wiring.sights[robot.name])
    causes = "; and ".join(_causes_of_loss(robot, heard, kept))
    if not kept:
        raise bag.refusal(f"none of the {heard:,} bearings of {robot.name} can be used, since {causes}")
    if causes:
        warn(f"{bag.path}: {heard - kept:,} of the {heard:,} bearings of {robot.name} are left out, since {causes}")


def _causes_of_loss(robot: BagRobot, heard: int, kept: int) -> list[str]:
    matcher = robot.matcher
    poses = robot.topic.name if robot.topic else robot.frames.route
    unplaced = [frame for frame, placed in matcher.frames.items() if not placed]
    causes = [
        f"tf does not say where the frame {frame!r} is on the robot: record /tf_static too, or set robots.camera"
        for frame in unplaced[:MOST_UNPLACED_FRAMES]
    ]
    if robot.first is None:
        advice = "" if robot.topic else _advice_on_frames(robot)
        causes.append(f"no pose comes from {poses}{advice}")
    elif matcher.unmatched > USUAL_LOSS * heard:
        causes.append(
            f"{matcher.unmatched:,} have no pose from {poses} at their stamp: both must be stamped by one clock, "
            f"with no more than {LONGEST_GAP:g} s between poses"
        )
    unexplained = heard - kept - matcher.unmatched
    if not causes and unexplained > USUAL_LOSS * heard:
        causes.append("they give no direction, being zero, not finite, damaged, or upright in a 2-D task")
    return causes


def _advice_on_frames(robot: BagRobot) -> str:
    links = robot.frames.tree.links
    frames = set(links) | {link.parent for link in links.values()}
    known = ", ".join(sorted(frames)[:MOST_KNOWN_FRAMES])
    return f": set robots.world_frame and robots.base_frame (the frames are {known or 'none'})"


def check_frames(wiring: Wiring, robots: list[BagRobot]) -> None:
    """Odometry counts from wherever each robot was switched on."""
    settings = wiring.request.robots
    path = wiring.bag.path
    firsts = [(robot, robot.first.pose.position) for robot in robots if robot.source == "odometry" and robot.first]
    if settings.offsets is None and settings.body != "gazebo":
        for (one, here), (other, there) in itertools.combinations(firsts, 2):
            if math.dist(here, there) < SAME_PLACE or one.pose_frames[0] != other.pose_frames[0]:
                warn(
                    f"{path}: the odometry of {one.name} and {other.name} seems to count from different points, but "
                    "is read as if in one frame; give each robot's frame in robots.offsets"
                )
                return
    moving = [robot.name for robot, _ in firsts if robot.began_moving]
    if settings.offsets == "starts" and moving:
        warn(
            f"{path}: {moving[0]} is already moving when the bag begins, but `robots.offsets: starts` takes it to be "
            "at its start; list each robot's frame in robots.offsets"
        )
