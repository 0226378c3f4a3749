"""A close view of estimated tracks, their ellipses and the true paths."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.results.reports.chart import COLOURS, INK, Chart, colour, in_legend
from dolo_ros.results.reports.digest import Digest, spread
from dolo_ros.results.reports.ellipses import rims
from dolo_ros.results.reports.maps import ESTIMATE_LAYER, MapView, map_chart
from dolo_ros.results.reports.scene import MARGIN, Frames, corners

ELLIPSES_ALONG = 6  # each track. More would hide it


@dataclass(frozen=True)
class DrawnTracks:
    places: Floats  # (frames, tracks, k)
    ellipses: Floats  # (frames, tracks, 3), or empty
    names: list[str]
    explanation: str


def track_charts(run: Digest, frames: Frames) -> list[Chart]:
    if not frames.tracking:
        return []
    tracks = _own_tracks(run, frames) if frames.self_located else _target_tracks(run, frames)
    if not np.isfinite(tracks.places).any():
        return []
    explanation = tracks.explanation
    if frames.targets.size:
        explanation += " Black lines are the true paths."
    if frames.typical_ellipse:
        explanation += " Ellipses are drawn at even times, and should hold the truth 95% of the time."
    has_truth = np.isfinite(frames.targets).any()
    low, high = corners([frames.targets if has_truth else tracks.places], frames.dims)
    margin = max(MARGIN * (high - low).max(), frames.typical_ellipse) or 1.0
    draw = partial(_draw, tracks, frames.targets)
    return [map_chart("tracks", "Tracks", explanation, draw, (low - margin, high + margin), frames.origin)]


def _own_tracks(run: Digest, frames: Frames) -> DrawnTracks:
    ellipses = frames.ellipses[:, :, :1].reshape(len(frames.rounds), -1, 3)
    names = [run.agent_name(agent) for agent in range(frames.agents)]
    return DrawnTracks(frames.robots, ellipses, names, "Coloured lines are where each robot believed itself to be.")


def _target_tracks(run: Digest, frames: Frames) -> DrawnTracks:
    """The agents nearly agree about a target, so the one that knew most speaks for all."""
    estimates_known = np.isfinite(frames.estimates[..., 0]).sum(axis=(0, 2))
    agent = int(estimates_known.argmax())
    places = frames.estimates[:, agent]
    labels = [run.target_name(k) or str(k) for k in range(places.shape[1])]
    names = [f"target {label}" if label.isdecimal() else label for label in labels]
    explanation = f"Coloured lines are where {run.agent_name(agent)} believed each target to be."
    if frames.targets.shape == places.shape:
        away = np.isnan(frames.targets) & np.isfinite(frames.targets).any(axis=0)
        if away.any():  # a track coasts on after its target has left
            places = np.where(away, np.nan, places)
            explanation += " A track is shown only while its target is there."
    return DrawnTracks(places, frames.ellipses[:, agent], names, explanation)


def _draw(tracks: DrawnTracks, truth: Floats, view: MapView) -> None:
    count = len(tracks.names)
    for k, name in enumerate(tracks.names):
        label = in_legend(name if count <= len(COLOURS) else "estimated track")
        view.path(tracks.places[:, k], one_of=count, color=colour(k), linewidth=1, label=label)
    view.true_paths(truth)
    if tracks.ellipses.size:
        for k in range(count):
            _draw_ellipses(tracks, k, truth, view)


def _draw_ellipses(tracks: DrawnTracks, k: int, truth: Floats, view: MapView) -> None:
    """Along one track, each with a dot where the truth was at that time."""
    places = tracks.places[:, k, :2]
    ellipses = tracks.ellipses[:, k]
    known = np.flatnonzero(np.isfinite(ellipses[:, 0]) & np.isfinite(places[:, 0]))
    if not len(known):
        return
    # The first and the last are the vaguest, so these stand in the middles of equal spans.
    ends_and_middles = spread(len(known), 2 * ELLIPSES_ALONG + 1)
    moments = known[ends_and_middles[1::2]]
    view.ellipses(rims(places[moments], ellipses[moments]), colour(k))
    if k < truth.shape[1]:
        view.plot(truth[moments, k], ".", color=INK, markersize=2, zorder=ESTIMATE_LAYER)
