"""The `robots` section of a scenario."""

from typing import Literal

from dolo_ros.common.settings import Settings, option
from dolo_ros.robots.plants.wheels import Drive, Planar

TURTLEBOT_LATENCY = 0.15  # seconds
TURTLEBOT_ACCEL = 0.5  # m/s²
POSE_TOLERANCE = {"odometry": 0.12, "mocap": 0.12, "amcl": 0.3, "tf": 0.3}  # a localizer corrects itself in jumps


class RobotSettings(Settings):
    body: Literal["none", "kinematic", "gazebo", "hardware"] = option("none", "what the agents drive under ROS")
    pose: Literal["odometry", "mocap", "amcl", "tf"] = option(
        "odometry", "where poses come from: Odometry, PoseStamped, PoseWithCovarianceStamped or tf"
    )
    pose_topic: str = option("odom", "in the robot's namespace, unless it starts with /; {name} is the robot's name")
    world_frame: str | None = option(None, "for tf: the frame that the fleet shares; by default map, or world")
    base_frame: str | None = option(None, "the robot's own frame in tf; by default base_link or base_footprint")
    offsets: list[tuple[float, float, float]] | Literal["starts"] | None = option(
        None, "x, y and yaw of each robot's odometry frame; starts: each robot stands at its start when the run begins"
    )
    camera: tuple[float, float, float, float, float, float] | None = option(
        None, "x, y, z, roll, pitch and yaw of the bearings' frame on the robot, where tf does not give it"
    )
    scan: bool = option(False, "keep clear of what a laser scan on `scan` shows, even where the map is free")
    command: Literal["twist_stamped", "twist"] = option("twist_stamped", "the type of `cmd_vel`")
    max_speed: float = option(0.22, "m/s", above=0)
    max_turn: float = option(2.0, "rad/s", above=0)
    latency: float | None = option(
        None, f"seconds from a command to the wheels; by default {TURTLEBOT_LATENCY}", least=0, most=5
    )
    max_accel: float | None = option(
        None, f"m/s², for speeding up and for braking; by default {TURTLEBOT_ACCEL}", least=0.01
    )
    pose_timeout: float = option(0.5, "seconds without a fresh pose before the robot is held", above=0)
    pose_tolerance: float | None = option(
        None, "metres by which a pose may differ from the commands; by default 0.12, or 0.3 for amcl and tf", above=0
    )
    radius: float = option(0.1, "of a simulated robot, in metres", above=0)
    patrol: tuple[float, float] = option((0.0, 0.0), "speed and turn rate, where the task itself does not steer")

    @property
    def simulates_wheels(self) -> bool:
        """Without a body, robots are points unless the scenario says how their wheels respond."""
        return self.latency is not None or self.max_accel is not None

    @property
    def tolerance(self) -> float:
        return self.pose_tolerance or POSE_TOLERANCE[self.pose]

    @property
    def pose_source(self) -> str:
        """A stand-in for a robot has no tf of its own, and sends odometry in its place."""
        return "odometry" if self.pose == "tf" and self.body != "hardware" else self.pose

    @property
    def own_frames(self) -> bool:
        """Each robot counts its pose from a point of its own. The generated Gazebo world reports shared poses."""
        return self.offsets is not None and self.pose == "odometry" and self.body != "gazebo"

    def odometry_frame(self, agent: int, if_at_start: Planar) -> Planar:
        """In the shared frame. `if_at_start` is the one that puts the robot at its start."""
        if not self.own_frames:
            return Planar()
        return Planar.of(*self.offsets[agent]) if isinstance(self.offsets, list) else if_at_start

    def drive(self, rate: float) -> Drive:
        latency = TURTLEBOT_LATENCY if self.latency is None else self.latency
        max_accel = self.max_accel or TURTLEBOT_ACCEL
        return Drive(self.max_speed, self.max_turn, latency, max_accel, period=1 / rate)
