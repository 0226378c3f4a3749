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

MOST_POINTS = 2000  # in one marker, since each point is a Python message to build
TRAIL_SCENES = 50  # drawings that a trail reaches back
FARTHEST = 1e9  # metres; RViz works in single precision, and a diverging law overflows it
OCCUPIED = 100  # in an OccupancyGrid

# The rest are a matter of looks.
CIRCLE_RADIUS = 2  # metres, for agents with no place in the world
SMALLEST_ROBOT = 0.2  # metres. The sizes of all other marks follow a robot's
ROBOTS_ACROSS = 40  # the widest outline, so that robots still show in a large world
LEGEND_MARGIN = 1.5  # metres from the scene's corner
FEWEST_RIM_PIECES = 8
MOST_RIM_PIECES = 24
WHITE = (1.0, 1.0, 1.0)
GREY = (0.6, 0.6, 0.6)

Colour = tuple[float, float, float]


def draw(scene: Scene | None, graph: Graph, delivery: Floats, stamp: Any, past: Iterable[Scene] = ()) -> MarkerArray:
    """`past` gives the trails."""
    scene = scene or _on_a_circle(graph.agents)
    widest = max((float(np.ptp(outline)) for outline in scene.outlines), default=0)
    size = max(SMALLEST_ROBOT, widest / ROBOTS_ACROSS)
    colours = [colorsys.hsv_to_rgb(h=agent / graph.agents, s=0.7, v=0.95) for agent in range(graph.agents)]
    tracking = scene.covariances is not None
    self_located = tracking and scene.estimates is None
    small = size / 3 if tracking else size  # or a mark would cover its ellipse

    markers = [
        _marker("robots", Marker.SPHERE_LIST, small if self_located else size, scene.robots[:, None], colours),
        _links(scene, graph, delivery, size),
    ]
    if scene.targets is not None:
        markers.append(_marker("targets", Marker.CUBE_LIST, small / 2, scene.targets[None], [WHITE]))
    if scene.estimates is not None:
        places, _ = _believed(scene)
        markers.append(_marker("estimates", Marker.SPHERE_LIST, small / 3, places, colours))
    if tracking:
        markers += _tracks([*past, scene], size, colours)
        markers.append(_legend(scene, size))
    for number, outline in enumerate(scene.outlines):
        markers.append(_marker("outlines", Marker.LINE_STRIP, size / 10, outline[None], [GREY], number))
    for marker in markers:
        marker.header.stamp = stamp
        marker.header.frame_id = FRAME
    return MarkerArray(markers=markers)


def walls(floor: FloorMap, stamp: Any) -> OccupancyGrid:
    """As the robots take the map, so an unknown cell shows as occupied."""
    cells = np.where(floor.blocked, OCCUPIED, 0).astype(np.int8)
    grid = OccupancyGrid(data=array("b", cells.tobytes()))
    grid.header.stamp = stamp
    grid.header.frame_id = FRAME
    grid.info.height, grid.info.width = floor.blocked.shape
    grid.info.resolution = floor.resolution
    origin = grid.info.origin
    origin.position.x, origin.position.y = floor.origin.real, floor.origin.imag
    origin.orientation.z = math.sin(floor.yaw / 2)
    origin.orientation.w = math.cos(floor.yaw / 2)
    return grid


def _on_a_circle(agents: int) -> Scene:
    """For agents with no place in the world, so that their links still show."""
    angles = 2 * np.pi * np.arange(agents) / agents
    return Scene(CIRCLE_RADIUS * np.column_stack([np.cos(angles), np.sin(angles)]))


def _links(scene: Scene, graph: Graph, delivery: Floats, size: float) -> Marker:
    """Each direction of an edge is drawn as the half next to its receiver, from red for silent to green."""
    receivers = scene.robots[graph.receiver]
    middles = (receivers + scene.robots[graph.sender]) / 2
    halves = np.stack([receivers, middles], axis=1)
    rates = np.nan_to_num(delivery[:MOST_POINTS]).tolist()
    colours = [colorsys.hsv_to_rgb(h=rate / 3, s=0.9, v=0.9) for rate in rates]  # a hue of 1/3 is green
    return _marker("links", Marker.LINE_LIST, size / 12, halves, colours)


def _believed(scene: Scene) -> tuple[Floats, Floats]:
    """Each agent's estimates, of the targets or of itself, and their ellipses. What is too vague to draw is NaN."""
    places = scene.robots[:, None] if scene.estimates is None else scene.estimates
    if scene.covariances is None:
        return places, np.full((*places.shape[:2], 3), np.nan)
    ellipses = ellipses_of(scene.covariances)
    if scene.estimates is not None:
        return without_vague(scene.robots, places, ellipses)
    known = np.concatenate([scene.robots, *scene.outlines])
    extent = np.fmax.reduce(known) - np.fmin.reduce(known)
    return places, without_giants(ellipses, extent.max())


def _tracks(scenes: list[Scene], size: float, colours: list[Colour]) -> list[Marker]:
    """The newest scene's ellipses, and the trails that lead to it."""
    newest = scenes[-1]
    places, ellipses = _believed(newest)
    estimates = max(places[..., 0].size, 1)
    pieces = MOST_POINTS // 2 // estimates  # for each line, so that all of them fit
    rim_pieces = int(np.clip(pieces, FEWEST_RIM_PIECES, MOST_RIM_PIECES))
    stride = math.ceil(len(scenes) / max(pieces, 2))
    thinned = scenes[::-stride]  # backwards, so that the newest is among them

    trails = np.stack([_believed(scene)[0] for scene in thinned], axis=-2)
    markers = [
        _lines("95% ellipses", rims(places, ellipses, rim_pieces), size, colours),
        _lines("estimated tracks", trails, size, colours),
    ]
    if newest.targets is not None:
        truth = np.stack([scene.targets for scene in thinned if scene.targets is not None], axis=-2)
        markers.append(_lines("true paths", truth[None], size, [WHITE]))
    return markers


def _lines(name: str, paths: Floats, size: float, colours: list[Colour]) -> Marker:
    pieces = np.stack([paths[..., :-1, :], paths[..., 1:, :]], axis=-2)
    return _marker(name, Marker.LINE_LIST, size / 16, pieces, colours)


def _legend(scene: Scene, size: float) -> Marker:
    text = "colours: each robot's estimates\nrings: 95% ellipses"
    if scene.targets is not None:
        text += "\nwhite: the truth"
    on_floor = np.concatenate([points[:, :2] for points in (scene.robots, *scene.outlines)])
    corner = np.nan_to_num(np.fmin.reduce(on_floor)).clip(-FARTHEST, FARTHEST)

    legend = Marker(ns="legend", type=Marker.TEXT_VIEW_FACING, text=text, color=ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0))
    legend.scale.z = size
    legend.pose.position = point(corner.round() - LEGEND_MARGIN)
    return legend


def _marker(name: str, kind: int, size: float, groups: Floats, colours: list[Colour], number: int = 0) -> Marker:
    """`groups` is (groups, ..., k), with a colour for each. An unknown point is left out, and so is a line to it."""
    marker = Marker(ns=name, id=number, type=kind, color=ColorRGBA(a=1.0))
    marker.scale.x = marker.scale.y = marker.scale.z = size
    points_per_piece = 2 if kind == Marker.LINE_LIST else 1
    for group, (r, g, b) in zip(groups, colours):
        dims = group.shape[-1]
        pieces = group.reshape(-1, points_per_piece, dims)
        known = (np.abs(pieces) < FARTHEST).all(axis=(1, 2))
        room = MOST_POINTS - len(marker.points)
        positions = pieces[known].reshape(-1, dims)[:room]
        marker.points += [point(position) for position in positions]
        marker.colors += [ColorRGBA(r=r, g=g, b=b, a=1.0)] * len(positions)
    if not marker.points:  # RViz complains of an empty list
        marker.action = Marker.DELETE
    return marker
