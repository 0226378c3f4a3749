"""A close view of estimated tracks, their ellipses and the true paths."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from dolo_ros.common.arrays import Floats
from dolo_ros.results.reports.chart import COLOURS, INK, Chart, colour, in_legend
from dolo_ros.results.reports.digest import Digest, spread
from dolo_ros.results.reports.ellipses import rims
from dolo_ros.results.reports.maps import MOST_PATH_POINTS, draw_ellipses, draw_true_paths, frame_axes, map_chart
from dolo_ros.results.reports.scene import Frames, corners

ELLIPSES_ALONG = 6  # each track


def track_charts(run: Digest, frames: Frames) -> list[Chart]:
    """The agents nearly agree about a target, so one of them speaks for all."""
    if not frames.tracking:
        return []
    if frames.self_located:
        tracks, ellipses = frames.robots, frames.ellipses[:, :, :1].reshape(len(frames.robots), -1, 3)
        names = [run.agent_name(k) for k in range(tracks.shape[1])]
        explanation = "Coloured lines are where each robot believed itself to be."
    else:
        agent = int(np.isfinite(frames.estimates[..., 0]).sum(axis=(0, 2)).argmax())
        tracks, ellipses = frames.estimates[:, agent], frames.ellipses[:, agent]
        labels = [run.target_name(k) or str(k) for k in range(tracks.shape[1])]
        names = [f"target {label}" if label.isdecimal() else label for label in labels]
        explanation = f"Coloured lines are where {run.agent_name(agent)} believed each target to be."
    if not frames.self_located and frames.targets.shape == tracks.shape:
        away = np.isnan(frames.targets) & np.isfinite(frames.targets).any(axis=0)
        tracks = np.where(away, np.nan, tracks)  # a track coasts on after its target has left
        explanation += " A track is shown only while its target is there." * bool(away.any())
    if not np.isfinite(tracks).any():
        return []
    low, high = corners([frames.targets if np.isfinite(frames.targets).any() else tracks], tracks.shape[2])
    margin = max(0.08 * (high - low).max(), frames.typical_ellipse) or 1.0
    explanation += " Black lines are the true paths." * bool(frames.targets.size)
    if frames.typical_ellipse:
        explanation += " Ellipses are drawn at even times, and should hold the truth 95% of the time."
    draw = partial(_draw_tracks, frames, tracks[..., :2], ellipses, names)
    return [map_chart("tracks", "Tracks", explanation, low[:2] - margin, high[:2] + margin, draw)]


def _draw_tracks(frames: Frames, tracks: Floats, ellipses: Floats, names: list[str], view: Floats, axes: Axes) -> None:
    for k, name in enumerate(names):
        track, label = tracks[:, k], in_legend(name if len(names) <= len(COLOURS) else "estimated track")
        axes.plot(*track[spread(len(track), MOST_PATH_POINTS // len(names))].T, color=colour(k), lw=1, label=label)
    draw_true_paths(axes, frames.targets[..., :2])
    for k, track in enumerate(tracks.swapaxes(0, 1)):
        if ellipses.size and len(known := np.flatnonzero(np.isfinite(ellipses[:, k, 0] + track[:, 0]))):
            # The first and the last are the vaguest, and would say little about the rest.
            moments = known[spread(len(known), 2 * ELLIPSES_ALONG + 1)[1::2]]
            draw_ellipses(axes, rims(track[moments], ellipses[moments, k]), colour(k))
            if k < frames.targets.shape[1]:
                axes.plot(*frames.targets[moments, k, :2].T, ".", color=INK, markersize=2, zorder=4)
    frame_axes(axes, frames, (0, 1), view)
