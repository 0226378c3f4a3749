"""Tracks, ellipses and truth, in pages, GIFs and RViz."""

import numpy as np
import pytest
from PIL import Image, ImageColor
from report_samples import add_scene, figure_texts, film_of, make_run

from dolo_ros.cli import main
from dolo_ros.common.errors import InputError
from dolo_ros.network.graph import Graph
from dolo_ros.parts.picture import Scene
from dolo_ros.results.reports.chart import COLOURS
from dolo_ros.results.reports.ellipses import ellipses_of, rims, without_vague
from dolo_ros.results.reports.gif import FOOT
from dolo_ros.results.reports.pages import write_animation, write_report
from dolo_ros.results.reports.scene import frames_of
from dolo_ros.results.runs.run import Run

TILTED = np.array([[0.05, 0.04], [0.04, 0.05]])


def walk():
    """Two cameras follow target 0. Target 1 is away, with a vague estimate far off."""
    targets = np.linspace([[2, 5], [np.nan] * 2], [[8, 5], [np.nan] * 2], 10)
    return {
        "robots": np.tile([[0.0, 0], [10, 10]], (10, 1, 1)),
        "targets": targets,
        "estimates": np.nan_to_num(targets, nan=1e4)[:, None].repeat(2, axis=1),
        "covariances": np.tile([TILTED, 600 * np.eye(2)], (10, 2, 1, 1, 1)),
    }


def walk_folder(tmp_path, **changes):
    folder = make_run(tmp_path / "run", agents=2)
    arrays = {name: each for name, each in (walk() | changes).items() if each is not None}
    np.savez(folder / "scene.npz", rounds=np.arange(1, 11), **arrays)
    return folder


def test_a_rim_holds_95_percent_of_x_and_y():
    covariance = np.array([[4, -1.5, 0.3], [-1.5, 1, 0], [0.3, 0, 9]])
    offsets = rims(np.array([1.0, 2, 3]), ellipses_of(covariance)) - [1, 2, 3]
    squares = (offsets[:, :2] @ np.linalg.inv(covariance[:2, :2]) * offsets[:, :2]).sum(axis=1)
    assert squares == pytest.approx(5.991, abs=1e-3) and not offsets[:, 2].any()


def test_a_close_group_keeps_its_estimate_of_something_far_away():
    ellipses = np.tile([3.0, 0.3, 0], (2, 1, 1))
    estimates, _ = without_vague(np.array([[0.0, 0], [0, 1]]), np.tile([20.0, 0], (2, 1, 1)), ellipses)
    assert np.isfinite(estimates).all()


@pytest.mark.parametrize("changes", [{}, {"targets": None}], ids=["truth", "no truth"])
def test_a_lost_target_is_not_drawn_and_does_not_widen_the_view(tmp_path, changes):
    folder = walk_folder(tmp_path, **changes)
    assert np.abs(frames_of(Run(folder)).bounds()).max() < 12
    page = write_report([folder])
    playback = film_of(page)
    texts = figure_texts(page)
    followed, lost = playback["ellipses"][-1][0]
    assert followed == pytest.approx([0.734 * playback["metre"], 0.245 * playback["metre"], 45], abs=1)
    assert set(lost + playback["estimates"][-1][0][1]) == {None}
    for name in ("map", "tracks"):
        assert "95% ellipse" in texts[name] and ("true path" in texts[name]) == (not changes)


def test_a_gif_draws_the_ellipse_with_its_tilt(tmp_path):
    with Image.open(write_animation(walk_folder(tmp_path), tmp_path / "a.gif")) as gif:
        pixels = np.array(gif.convert("RGB"), dtype=int)[100 : -FOOT - 100]
    rows, columns = np.nonzero(np.abs(pixels - ImageColor.getrgb(COLOURS[1])).sum(axis=2) < 150)
    assert np.ptp(rows) == pytest.approx(47, abs=4) and np.corrcoef(columns, -rows)[0, 1] > 0.5


def test_covariances_that_fit_no_estimates_are_refused(tmp_path):
    folder = make_run(tmp_path / "run")
    add_scene(folder, covariances=np.ones((100, 5, 2, 2, 2)))
    with pytest.raises(InputError, match="covariances do not match"):
        write_report([folder])


@pytest.mark.parametrize(
    ("scenario", "words"),
    [(["localization", "--set=task.moving=true"], "Static regret is below zero"), (["self_localization"], "landmarks")],
)
def test_the_scores_of_an_estimator_lead_its_page(tmp_path, capsys, scenario, words):
    assert main(["sim", *scenario, "--set=rounds=100", "--out", str(tmp_path / "run")]) == 0
    assert {"rms_error", "coverage"} <= set(capsys.readouterr().out.split())
    page = tmp_path / "run/report.html"
    texts = figure_texts(page)
    assert [name for name in texts if "map" not in name][:4] == ["tracks", "rms_error", "error", "coverage"]
    assert "Error so far (m)" in texts["rms_error"] and "static regret" not in texts["regret"]
    assert words in page.read_text("utf-8") and "stars are targets" not in page.read_text("utf-8")


@pytest.mark.ros
@pytest.mark.parametrize("self_located", [False, True])
def test_markers_show_tracks_and_hold_only_known_points(self_located):
    from builtin_interfaces.msg import Time

    from dolo_ros.ros.nodes.markers import draw

    arrays = walk()
    if self_located:
        arrays["covariances"] = arrays["covariances"][:, :, :1]
        del arrays["estimates"]
    arrays["robots"][4, 0] = arrays["covariances"][4, 0] = np.nan
    *past, now = (Scene(**{name: each[k] for name, each in arrays.items()}) for k in range(10))
    graph = Graph(2, np.array([0, 1]))
    markers = {marker.ns: marker for marker in draw(now, graph, np.ones(2), Time(), past).markers}
    points = {name: np.array([[each.x, each.y] for each in marker.points]) for name, marker in markers.items()}
    assert all((np.abs(each) < 12).all() for each in points.values())
    counts = [len(points[name]) for name in ("targets", "95% ellipses", "true paths", "estimated tracks")]
    assert counts == [1, 2 * 24 * 2, 9 * 2, (7 + 9 if self_located else 9 + 9) * 2]
    assert "95% ellipses" in markers["legend"].text
