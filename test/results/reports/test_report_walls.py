"""Walls, and robots that have stopped, on a run's page."""

import base64
import io

import numpy as np
import pytest
from PIL import Image
from report_samples import add_map, add_scene, figure_texts, film_of, make_run

from dolo_ros.results.reports.pages import write_report


def walls_of(page):
    return np.array(Image.open(io.BytesIO(base64.b64decode(film_of(page)["walls"]["image"].partition(",")[2]))))


def page_with(folder, blocked, resolution, start, end):
    add_map(make_run(folder, settings={"map": "floor.yaml"}), blocked, resolution)
    add_scene(folder, agents=1, targets=0, robots=np.linspace([start], [end], 100))
    return write_report([folder])


def test_a_large_map_makes_a_small_page_and_keeps_its_thin_walls(tmp_path):
    blocked = np.zeros((3000, 3000), dtype=bool)
    blocked[:, 1001] = True
    page = page_with(tmp_path / "run", blocked, 0.05, (1, 1), (149, 149))
    assert page.stat().st_size < 300_000 and walls_of(page).all(axis=0).sum() == 1


def test_a_fleet_in_one_corner_is_shown_close_up_with_every_cell(tmp_path):
    blocked = np.random.default_rng(0).random((2000, 2000)) < 0.01
    page = page_with(tmp_path / "run", blocked, 0.05, (1, 1), (3, 2))
    playback = film_of(page)
    shown = walls_of(page)
    assert max(playback["size"]) / playback["metre"] < 20
    assert np.array_equal(shown, blocked[: shown.shape[0], : shown.shape[1]])


def test_robots_far_from_the_map_still_get_their_page(tmp_path):
    assert "walls" not in film_of(page_with(tmp_path / "run", np.eye(3, dtype=bool), 1.0, (900, 0), (901, 0)))


def test_a_silent_robot_stays_where_it_was_last_seen(tmp_path):
    robots = np.linspace([[0, 0], [0, 1], [0, 2]], [[9, 0], [9, 1], [9, 2]], 100)
    robots[50:, 0] = robots[:10, 1] = robots[20:30, 1] = np.nan
    add_scene(make_run(tmp_path / "run", agents=3), agents=3, robots=robots)
    page = write_report([tmp_path / "run"])
    playback = film_of(page)
    assert [playback["stopped"][frame] for frame in (5, 25, 49, 50, 99)] == [[], [1], [], [0], [0]]
    assert playback["robots"][99][0] == playback["robots"][49][0] and playback["robots"][5][1] == [None, None]
    assert "stopped" in figure_texts(page)["map"]


@pytest.mark.parametrize("odd", [7, {"agent": 9, "round": 1}, {"agent": [0], "round": "soon"}])
def test_a_staged_failure_is_marked_while_it_lasts(odd, tmp_path):
    failures = [{"agent": 1, "round": 20, "until": 30}, {"agent": 2, "round": 90, "until": None}, odd]
    add_scene(make_run(tmp_path / "run", settings={"failures": failures}))
    stopped = film_of(write_report([tmp_path / "run"]))["stopped"]
    assert [stopped[t - 1] for t in (19, 20, 29, 30, 100)] == [[], [1], [1], [], [2]]
