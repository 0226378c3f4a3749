import operator
import os
import shutil

import numpy as np
import pytest
from fleet_tools import wait_for
from report_browser import Browser
from report_samples import HOSTILE, add_map, add_scene, film_of, make_hostile_run, make_run, make_sweep

import dolo_ros
from dolo_ros.results.reports.pages import write_report

PHONE = 375, 667
PICTURE = "document.querySelector('canvas').toDataURL()"
POSITION = "Number(document.querySelector('input').value)"
SOME_FRAMES = "(async () => { for (let k = 0; k < 6; k++) await new Promise(requestAnimationFrame); })()"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    try:
        browser.attach()
        yield browser
    finally:
        browser.close()


def check_page(browser, page, animated):
    browser.call(
        "Emulation.setDeviceMetricsOverride", width=PHONE[0], height=PHONE[1], deviceScaleFactor=1, mobile=True
    )
    browser.open(page)
    assert browser.evaluate("document.documentElement.scrollWidth") == PHONE[0]
    assert browser.evaluate("document.querySelector('#verdict h2').offsetHeight") > 0
    assert browser.evaluate("getComputedStyle(document.querySelector('.figures')).display") == "grid"
    widths = browser.evaluate("[...document.images].map((image) => image.naturalWidth)")
    assert widths and all(widths)
    assert browser.evaluate("document.scripts.length") == 2 * animated
    if animated:
        check_animation(browser)
    assert browser.evaluate("window.hacked") is None
    assert not browser.seen("Runtime.exceptionThrown")
    assert not [event for event in browser.seen("Log.entryAdded") if event["entry"]["level"] == "error"]
    fetched = {event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")}
    assert {url for url in fetched if not url.startswith("data:")} == {page.resolve().as_uri()}


def check_animation(browser):
    def after_some_frames():
        browser.evaluate(SOME_FRAMES)
        return browser.evaluate(POSITION), browser.evaluate(PICTURE)

    def picture_at(end):
        browser.evaluate(
            f"{{ const slider = document.querySelector('input'); slider.value = slider.{end};"
            "slider.dispatchEvent(new Event('input')); }"
        )
        return browser.evaluate(PICTURE)

    # Robots may stand still for many frames, such as until they have heard each other.
    first = after_some_frames()
    wait_for(lambda: all(map(operator.ne, after_some_frames(), first)), "the slider and the picture to move")
    browser.evaluate("document.querySelector('button').click()")
    paused = after_some_frames()
    assert after_some_frames() == paused
    assert picture_at("min") != picture_at("max")
    _, shown, _, last = browser.evaluate("document.querySelector('output').textContent").split()
    assert shown == last


@pytest.mark.parametrize(
    ("scenario", "overrides", "animated"),
    [
        ("localization", {}, True),
        pytest.param("navigation", {}, True, marks=pytest.mark.slow),
        pytest.param("pursuit", {}, True, marks=pytest.mark.slow),
        pytest.param("self_localization", {}, True, marks=pytest.mark.slow),
        pytest.param(
            "intersection",
            {"rounds": 120, "task.dt": 0.1, "task.agents": 4, "record.regret": "none"},
            True,
            marks=pytest.mark.slow,
        ),
        ("quadratic", {}, False),
    ],
)
def test_a_simulated_run(browser, tmp_path, scenario, overrides, animated):
    run = dolo_ros.simulate(scenario, overrides={"rounds": 60, **overrides}, out=tmp_path / "run")
    check_page(browser, write_report([run.folder]), animated)
    if animated and run.summary["verdict"] == "ok":
        assert browser.evaluate("document.querySelector('canvas').getBoundingClientRect().bottom") < PHONE[1]


def test_the_walls_of_a_turned_map_are_painted_where_they_stand(browser, tmp_path):
    folder = make_run(tmp_path / "run", settings={"map": "floor.yaml"})
    blocked = np.zeros((4, 6), dtype=bool)
    blocked[1, 4] = True
    add_map(folder, blocked, origin=(10, 20, 0.5))
    rows, columns = np.indices(blocked.shape) + 0.5
    centres = 10 + 20j + (columns + 1j * rows) * np.exp(0.5j)
    # Robot 0 drives along the map's lower edge. Its start ties the playback's grid to the world.
    robots = np.linspace([[10, 20]], [[10 + np.cos(0.5), 20 + np.sin(0.5)]], 100)
    add_scene(folder, agents=1, targets=0, robots=robots)
    page = write_report([folder])
    check_page(browser, page, animated=True)

    playback = film_of(page)
    width, height = browser.evaluate("(({ width, height }) => [width, height])(document.querySelector('canvas'))")
    steps = (
        complex(*playback["robots"][0][0]) + (centres - 10 - 20j) * playback["metre"] - complex(*playback["size"]) / 2
    )
    pixels = complex(width, height) / 2 + steps.conj() * min(width / playback["size"][0], height / playback["size"][1])
    opacity = "document.querySelector('canvas').getContext('2d').getImageData({0.real}, {0.imag}, 1, 1).data[3]"
    assert [browser.evaluate(opacity.format(pixel)) == 255 for pixel in pixels.flat] == blocked.ravel().tolist()


@pytest.mark.parametrize("kind", ["run", "runs", "sweep"])
def test_hostile_names_stay_text(browser, tmp_path, kind):
    if kind == "sweep":
        folders = [make_sweep(tmp_path / "sweep", HOSTILE[0], HOSTILE[1:3], error_text=HOSTILE[1])]
    else:
        folders = [make_hostile_run(tmp_path / str(k), HOSTILE[k]) for k in range(1 if kind == "run" else 2)]
    check_page(browser, write_report(folders, tmp_path / "page"), animated=kind == "run")
    browser.evaluate("document.querySelectorAll('details').forEach((folded) => { folded.open = true; })")
    text = browser.evaluate("document.querySelector('main').innerText")
    assert HOSTILE[0] in text and HOSTILE[1] in text
    assert browser.evaluate("document.querySelectorAll('[onerror]').length") == 0
