"""One SDF world of differential-drive robots, for current Gazebo and Gazebo Classic alike."""

import colorsys
import math
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from dolo_ros.common.errors import InputError
from dolo_ros.ros.gazebo.boxes import Box
from dolo_ros.ros.protocol.topics import FRAME

SPARE_GROUND = 100  # robot radii, added to the ground's width so that a robot that strays stays on it


@dataclass(frozen=True)
class WorldLayout:
    """What stands in the world, in metres, radians and seconds."""

    names: tuple[str, ...]  # each robot's ROS namespace, relative to the fleet's
    poses: tuple[tuple[float, float, float], ...]  # x, y, yaw
    radius: float  # of the circle that holds a robot's whole footprint
    max_speed: float
    max_turn: float
    stamped: bool  # cmd_vel is TwistStamped, not Twist
    landmarks: tuple[tuple[float, float], ...] = ()  # posts that robots pass through
    namespace: str = ""  # the fleet's ROS namespace
    max_accel: float = 1e3  # as good as no limit
    walls: tuple[Box, ...] = ()
    scan: bool = False  # each robot has a laser

    def __post_init__(self) -> None:
        # Gazebo would start on any of these mistakes, and show only a robot that never moves.
        if len(self.poses) != len(self.names):
            raise InputError(f"each robot needs one pose: got {len(self.poses)} for {len(self.names)} robots")
        for place in (*self.poses, *self.landmarks):
            if not all(map(math.isfinite, place)):
                raise InputError(f"poses and landmarks must be finite, not {place}")


def model_name(name: str) -> str:
    """A robot's name in Gazebo. No ROS name has a dot, so it clashes with no robot, scenery or SDF word."""
    return "dolo." + name.replace("/", ".")


def gazebo_topic(layout: WorldLayout, name: str, topic: str) -> str:
    """A robot's topic on Gazebo's own transport, spelled like the full ROS name."""
    parts = [layout.namespace.strip("/"), name, topic]
    return "/" + "/".join(part for part in parts if part)


def world_sdf(layout: WorldLayout) -> str:
    """The world as SDF 1.7. It refers to no other file, so Gazebo downloads nothing."""
    templates = Environment(
        loader=PackageLoader("dolo_ros.ros.gazebo", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=_without_float_noise,
    )
    robots = [
        {
            "model": model_name(name),
            "pose": pose,
            "colour": colorsys.hsv_to_rgb(h=index / len(layout.names), s=0.7, v=0.9),
            "command_topic": gazebo_topic(layout, name, "cmd_vel"),
            "odometry_topic": gazebo_topic(layout, name, "odom"),
            "wheel_odometry_topic": gazebo_topic(layout, name, "wheel_odom"),
            "scan_topic": gazebo_topic(layout, name, "scan"),
            "frame": f"{name}/base_link",
        }
        for index, (name, pose) in enumerate(zip(layout.names, layout.poses))
    ]
    ground_width = 2 * _reach(layout) + SPARE_GROUND * layout.radius
    template = templates.get_template("world.sdf.jinja")
    return template.render(layout=layout, robots=robots, world_frame=FRAME, ground_width=ground_width)


def _reach(layout: WorldLayout) -> float:
    """How far from the origin anything stands."""
    places = [max(abs(x), abs(y)) for x, y, *_ in (*layout.poses, *layout.landmarks)]
    walls = [math.hypot(box.x, box.y) + max(box.length, box.width) / 2 for box in layout.walls]
    return max([*places, *walls], default=0)


def _without_float_noise(value: object) -> object:
    return f"{value:.12g}" if isinstance(value, float) else value
