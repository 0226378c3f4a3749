"""For RViz: robots, estimates, tracks, truth and link health on `monitor/markers`, and the walls on `monitor/map`."""

import colorsys
import math
from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dolo_ros.common.arrays import Floats
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.network.graph import Graph
from dolo_ros.parts.picture import Scene
from dolo_ros.results.reports.ellipses import ellipses_of, rims, without_giants, without_vague
from dolo_ros.ros.nodes.estimates import point
from dolo_ros.ros.protocol.topics import FRAME

MOST_POINTS = 2000  # in one marker
TRAIL_SCENES = 50
FARTHEST = 1e9  # metres; RViz works in single precision, and a diverging law overflows it
WHITE, GREY = (1.0, 1.0, 1.0), (0.6, 0.6, 0.6)

Colour = tuple[float, float, float]


def draw(scene: Scene | None, graph: Graph, delivery: Floats, stamp: Any, past: Iterable[Scene] = ()) -> MarkerArray:
    """Agents with no place in the world stand on a circle, so that their links still show. `past` gives the trails."""
    angles = 2 * np.pi * np.arange(graph.agents) / graph.agents
    scene = scene or Scene(2 * np.column_stack([np.cos(angles), np.sin(angles)]))
    size = max(0.2, max((float(np.ptp(outline)) for outline in scene.outlines), default=0) / 40)
    own = [colorsys.hsv_to_rgb(agent / graph.agents, 0.7, 0.95) for agent in range(graph.agents)]
    tracking = scene.covariances is not None
    self_located = tracking and scene.estimates is None
    small = size / 3 if tracking else size  # or a mark would cover its ellipse
    markers = [_marker("robots", Marker.SPHERE_LIST, small if self_located else size, scene.robots[:, None], own)]

    # Each direction of an edge is drawn as the half next to its receiver, from red for silent to green.
    near = scene.robots[graph.receiver]
    halves = np.stack([near, (near + scene.robots[graph.sender]) / 2], axis=1)
    health = [colorsys.hsv_to_rgb(rate / 3, 0.9, 0.9) for rate in np.nan_to_num(delivery[:MOST_POINTS]).tolist()]
    markers.append(_marker("links", Marker.LINE_LIST, size / 12, halves, health))
    if scene.targets is not None:
        markers.append(_marker("targets", Marker.CUBE_LIST, small / 2, scene.targets[None], [WHITE]))
    if scene.estimates is not None:
        markers.append(_marker("estimates", Marker.SPHERE_LIST, small / 3, _believed(scene)[0], own))
    if tracking:
        markers += _tracks([*past, scene], size, own)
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


def _believed(scene: Scene) -> tuple[Floats, Floats]:
    """Each agent's estimates, of the targets or of itself, and their ellipses. What is too vague to draw is NaN."""
    places = scene.robots[:, None] if scene.estimates is None else scene.estimates
    if scene.covariances is None:
        return places, np.full((*places.shape[:2], 3), np.nan)
    if scene.estimates is not None:
        return without_vague(scene.robots, places, ellipses_of(scene.covariances))
    known = np.concatenate([scene.robots, *scene.outlines])
    return places, without_giants(ellipses_of(scene.covariances), (np.fmax.reduce(known) - np.fmin.reduce(known)).max())


def _tracks(scenes: list[Scene], size: float, own: list[Colour]) -> list[Marker]:
    places, ellipses = _believed(now := scenes[-1])
    pieces = MOST_POINTS // 2 // max(places[..., 0].size, 1)  # for each line, so that all of them fit
    scenes = scenes[:: -math.ceil(len(scenes) / max(pieces, 2))]
    lines = {
        "95% ellipses": (rims(places, ellipses, int(np.clip(pieces, 8, 24))), own),
        "estimated tracks": (np.stack([_believed(scene)[0] for scene in scenes], axis=-2), own),
    }
    words = "colours: each robot's estimates\nrings: 95% ellipses"
    if now.targets is not None:
        truth = [scene.targets for scene in scenes if scene.targets is not None]
        lines["true paths"], words = (np.stack(truth, axis=-2)[None], [WHITE]), words + "\nwhite: the truth"
    markers = [
        _marker(name, Marker.LINE_LIST, size / 16, np.stack([line[..., :-1, :], line[..., 1:, :]], axis=-2), colours)
        for name, (line, colours) in lines.items()
    ]
    legend = Marker(ns="legend", type=Marker.TEXT_VIEW_FACING, text=words, color=ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0))
    corner = np.fmin.reduce(np.concatenate([now.robots[:, :2], *(outline[:, :2] for outline in now.outlines)]))
    legend.scale.z, legend.pose.position = size, point(np.nan_to_num(corner).clip(-FARTHEST, FARTHEST).round() - 1.5)
    return [*markers, legend]


def _marker(name: str, kind: int, size: float, groups: Floats, colours: list[Colour], number: int = 0) -> Marker:
    """`groups` is (groups, ..., k), with a colour for each. An unknown point is left out, and so is a line to it."""
    marker = Marker(ns=name, id=number, type=kind, color=ColorRGBA(a=1.0))
    marker.scale.x = marker.scale.y = marker.scale.z = size
    for group, (r, g, b) in zip(groups, colours):
        pieces = group.reshape(-1, 2 if kind == Marker.LINE_LIST else 1, group.shape[-1])
        known = pieces[(np.abs(pieces) < FARTHEST).all(axis=(1, 2))].reshape(-1, group.shape[-1])
        known = known[: MOST_POINTS - len(marker.points)]
        marker.points += [point(position) for position in known]
        marker.colors += [ColorRGBA(r=r, g=g, b=b, a=1.0)] * len(known)
    if not marker.points:  # RViz complains of an empty list
        marker.action = Marker.DELETE
    return marker
