"""For RViz: robots, estimates, targets and link health on `monitor/markers`, and the walls on `monitor/map`."""

import colorsys
import math
from array import array
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dolo_ros.arrays import Floats
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.fleet.topics import FRAME
from dolo_ros.network.graph import Graph
from dolo_ros.picture import Scene
from dolo_ros.ros.estimates import point

MOST_POINTS = 2000  # in one marker
WHITE, GREY = (1.0, 1.0, 1.0), (0.6, 0.6, 0.6)

Colour = tuple[float, float, float]


def draw(scene: Scene | None, graph: Graph, delivery: Floats, stamp: Any) -> MarkerArray:
    """Agents with no place in the world stand on a circle, so that their links still show."""
    angles = 2 * np.pi * np.arange(graph.agents) / graph.agents
    scene = scene or Scene(2 * np.column_stack([np.cos(angles), np.sin(angles)]))
    size = max(0.2, max((float(np.ptp(outline)) for outline in scene.outlines), default=0) / 40)
    own = [colorsys.hsv_to_rgb(agent / graph.agents, 0.7, 0.95) for agent in range(graph.agents)]
    markers = [_marker("robots", Marker.SPHERE_LIST, size, scene.robots[:, None], own)]

    # Each direction of an edge is drawn as the half next to its receiver, from red for silent to green.
    near = scene.robots[graph.receiver]
    halves = np.stack([near, (near + scene.robots[graph.sender]) / 2], axis=1)
    health = [colorsys.hsv_to_rgb(rate / 3, 0.9, 0.9) for rate in np.nan_to_num(delivery[:MOST_POINTS]).tolist()]
    markers.append(_marker("links", Marker.LINE_LIST, size / 12, halves, health))
    if scene.targets is not None:
        markers.append(_marker("targets", Marker.CUBE_LIST, size / 2, scene.targets[None], [WHITE]))
    if scene.estimates is not None:
        markers.append(_marker("estimates", Marker.SPHERE_LIST, size / 3, scene.estimates, own))
    for k, outline in enumerate(scene.outlines):
        markers.append(_marker("outlines", Marker.LINE_STRIP, size / 10, outline[None], [GREY], k))
    for marker in markers:
        marker.header.stamp, marker.header.frame_id = stamp, FRAME
    return MarkerArray(markers=markers)


def walls(floor: FloorMap, stamp: Any) -> OccupancyGrid:
    """As the robots take the map, so an unknown cell shows as occupied."""
    grid = OccupancyGrid(data=array("b", (floor.blocked * np.int8(100)).tobytes()))
    grid.header.stamp, grid.header.frame_id = stamp, FRAME
    grid.info.height, grid.info.width = floor.blocked.shape
    grid.info.resolution = floor.resolution
    corner, turn = grid.info.origin.position, grid.info.origin.orientation
    corner.x, corner.y = floor.origin.real, floor.origin.imag
    turn.z, turn.w = math.sin(floor.yaw / 2), math.cos(floor.yaw / 2)
    return grid


def _marker(name: str, kind: int, size: float, groups: Floats, colours: list[Colour], number: int = 0) -> Marker:
    """`groups` is (groups, points, k), with a colour for each group. One with an unknown point is left out."""
    marker = Marker(ns=name, id=number, type=kind, color=ColorRGBA(a=1.0))
    marker.scale.x = marker.scale.y = marker.scale.z = size
    for group, (r, g, b) in zip(groups, colours):
        if np.isfinite(group).all() and len(marker.points) < MOST_POINTS:
            marker.points += [point(position) for position in group]
            marker.colors += [ColorRGBA(r=r, g=g, b=b, a=1.0)] * len(group)
    return marker
