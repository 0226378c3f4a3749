"""What a law or a task in another package builds on. These names are public."""

from dolo_ros.common.draws import Draws
from dolo_ros.common.settings import Settings, option
from dolo_ros.laws.law import Law
from dolo_ros.network.inbox import Message
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import Affine, Agreement, Coupling, Pairwise, Proximity
from dolo_ros.optimization.problem.costs import Cost, Quadratic, Regulariser, Separable, squared_distance
from dolo_ros.optimization.problem.memory import Memory
from dolo_ros.optimization.problem.problem import Defaults
from dolo_ros.optimization.problem.spaces import Ball, Box, Simplex
from dolo_ros.parts.part import Guard, StateSensor
from dolo_ros.parts.picture import Scene
from dolo_ros.parts.plant import Plant
from dolo_ros.robots.body import Robots
from dolo_ros.tasks.task import Task

__all__ = [
    "Affine",
    "Agreement",
    "Ball",
    "Box",
    "Columns",
    "Cost",
    "Coupling",
    "Defaults",
    "Draws",
    "Guard",
    "Law",
    "Memory",
    "Message",
    "Pairwise",
    "Plant",
    "Proximity",
    "Quadratic",
    "Regulariser",
    "Robots",
    "Scene",
    "Separable",
    "Settings",
    "Simplex",
    "StateSensor",
    "Task",
    "option",
    "squared_distance",
]
