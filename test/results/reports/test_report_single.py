import json
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from report_samples import (
    HOSTILE,
    STEADY,
    ZERO,
    add_links,
    add_scene,
    figure_texts,
    film_of,
    make_hostile_run,
    make_run,
)

import dolo_ros
from dolo_ros.common.errors import InputError
from dolo_ros.results.reports.digest import digest_of
from dolo_ros.results.reports.pages import write_report
from dolo_ros.results.runs.run import Run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture
def run(tmp_path):
    return make_run(tmp_path / "run", summary={"error": None, "error_reason": "there is no truth"})


def test_a_page_shows_regret_beside_violation_and_why_a_score_is_missing(run):
    page = write_report([run])
    assert page == run / "report.html"
    figures = figure_texts(page)
    assert list(figures).index("violation") == list(figures).index("regret") + 1
    assert {"Regret so far (cost units)", "Time (rounds)"} <= set(figures["regret"])
    assert "robot_4" in figures["decision_1_entry_0"]
    assert "there is no truth" in page.read_text("utf-8")


def test_a_plot_with_nothing_in_it_gives_way_to_a_sentence(tmp_path):
    run = make_run(tmp_path / "run", breach=ZERO, summary={"static_regret": None, "delivery_rate": 0.7})
    add_links(run)
    page = write_report([run])
    assert set(figure_texts(page)) == {"decision_1_entry_0", "cost"}
    assert all(part in page.read_text("utf-8") for part in ("No constraint was broken", "70% of the messages"))


@pytest.mark.parametrize(("makespan", "shown"), [(42, "42 rounds"), (None, "never all at their goals")])
def test_robots_get_their_makespan_and_clearance(tmp_path, makespan, shown):
    add_scene(make_run(tmp_path / "run", summary={"makespan": makespan, "min_clearance": 0.25}))
    text = write_report([tmp_path / "run"]).read_text("utf-8")
    assert shown in text and "0.25 m" in text


@pytest.mark.parametrize(
    ("kind", "start", "width", "out", "page"),
    [
        ("pdf", b"%PDF", b"/MediaBox [ 0 0 252 ", "a/b.html", "a/b.html"),
        ("svg", b"<?xml", b'width="252pt"', "a", "a/report.html"),
        ("png", b"\x89PNG", b"IHDR" + (1050).to_bytes(4, "big"), "a.1", "a.1/report.html"),
    ],
)
@pytest.mark.jazzy
def test_figures_are_saved_beside_the_page_at_a_columns_width(run, tmp_path, kind, start, width, out, page):
    assert write_report([run], tmp_path / out, kind) == tmp_path / page
    files = list(((tmp_path / page).parent / "figures").iterdir())
    assert {file.name for file in files} == {f"{name}.{kind}" for name in figure_texts(tmp_path / page)}
    assert all(file.read_bytes().startswith(start) and width in file.read_bytes() for file in files)


def test_bad_arguments_are_refused(run):
    for arguments in [
        ([],),
        ([run / "none"],),
        ([run], None, "gif"),
        ([run], run / "metrics.csv"),
        ([run], run / "a.pdf"),
    ]:
        with pytest.raises(InputError):
            write_report(*arguments)


def test_writing_follows_no_link_out_of_the_folder(run, tmp_path):
    (tmp_path / "mine").write_text("mine")
    (run / "report.html").symlink_to(tmp_path / "mine")
    write_report([run])
    assert (tmp_path / "mine").read_text() == "mine"
    (run / "figures").symlink_to(tmp_path)
    with pytest.raises(InputError, match="symbolic link"):
        write_report([run], figures="svg")


def test_a_report_loads_no_task_law_or_scenario(run):
    script = (
        "import sys, pathlib; from dolo_ros.results.reports.pages import write_report;"
        "write_report([pathlib.Path(sys.argv[1])]); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, run], text=True).split()
    banned = ("dolo_ros.tasks", "dolo_ros.laws", "dolo_ros.engine.scenario", "matplotlib.pyplot")
    assert not [name for name in loaded if name.startswith(banned)]


def test_names_stay_text_in_figures_whatever_the_users_style(tmp_path):
    with matplotlib.rc_context({"text.usetex": True}):
        page = write_report([make_hostile_run(tmp_path / "run")])
        assert matplotlib.rcParams["text.usetex"]
    assert set(HOSTILE[1:4]) <= set(figure_texts(page)["signal_1"])
    assert not any(name in page.read_text("utf-8") for name in HOSTILE[:2])


def test_a_run_killed_before_its_first_round(tmp_path):
    run = make_run(tmp_path / "run", ZERO[:0], ZERO[:0], summary={"status": "interrupted", "verdict": None})
    assert "short of its end" in write_report([run]).read_text("utf-8")
    (run / "metrics.csv").write_text("")
    (run / "decisions.npy").unlink()
    assert "No round was scored" in write_report([run]).read_text("utf-8")


@pytest.mark.parametrize("rounds", [1, 30])
def test_a_run_that_blew_up(tmp_path, rounds):
    huge = np.geomspace(1e306, 1, rounds)[::-1]
    summary = {"status": "diverged", "advice": "try a smaller step", "verdict": None}
    run = make_run(tmp_path / "run", -huge, huge, error=huge, summary=summary)
    add_scene(run, frames=rounds, robots=np.ones((rounds, 5, 2)) * huge[:, None, None])
    assert "try a smaller step" in write_report([run]).read_text("utf-8")


def test_absent_agents(tmp_path):
    run = make_run(tmp_path / "run", summary={"absent": 100, "absent_note": "the scores lack 100"})
    np.save(run / "decisions.npy", np.full((100, 5, 2), np.nan))
    assert not [name for name in figure_texts(write_report([run])) if "decision" in name]
    robots = np.arange(1000.0).reshape(100, 5, 2)
    robots[50:, 0] = robots[:, 1] = np.nan
    add_scene(run, robots=robots)
    page = write_report([run])
    assert "The scores lack 100" in page.read_text("utf-8")
    assert 0 in film_of(page)["stopped"][-1]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("summary.json", "{"),
        ("scenario.yaml", "[1]"),
        ("metrics.csv", "round,cost\n1,x\n"),
        ("metrics.csv", "cost\n1\n"),
        ("metrics.csv", "round,cost\n2,1\n1,1\n"),
        ("link_stats.csv", "sender\n1\n"),
        ("decisions.npy", "x"),
        ("scene.npz", "x"),
    ],
)
def test_a_damaged_file_is_named(run, name, content):
    (run / name).write_text(content)
    with pytest.raises(InputError, match=name):
        write_report([run])


def test_a_scene_of_the_wrong_shape_is_refused(run):
    add_scene(run, targets=5, estimates=np.ones((100, 5, 5, 3)))
    with pytest.raises(InputError, match="estimates"):
        write_report([run])


@pytest.mark.parametrize("odd", ["\ud800", [{}], {"a": []}, 10**400, float("nan")], ids=range(5))
def test_entries_of_any_type_give_a_page(tmp_path, odd):
    keys = "status task advice targets warnings rejected on_time arrived delivery_rate separation absent_note"
    run = make_run(tmp_path / "run", ZERO[:0], ZERO[:0])
    summary = json.loads((run / "summary.json").read_text())
    (run / "summary.json").write_text(json.dumps(summary | dict.fromkeys(keys.split(), odd)))
    assert write_report([run]).is_file()


@pytest.mark.slow
def test_a_large_run_gives_a_small_page_and_keeps_its_spikes(tmp_path):
    noise = np.random.default_rng(0).random(100_000)
    noise[54_321] = 9
    run = make_run(tmp_path / "run", noise, noise, error=noise, agents=100_000)
    add_links(run, count=100_000)
    add_scene(run, frames=600, agents=64, targets=16)
    assert write_report([run]).stat().st_size < 2_000_000
    assert digest_of(Run(run)).series["error"].values.max() == 9


def test_the_intersection_is_framed_on_its_kerbs(tmp_path):
    run = make_run(tmp_path / "run", STEADY, summary={"task": "intersection", "separation": 8})
    robots = np.zeros((100, 5, 2))
    robots[..., 0] = np.linspace(-300, 300, 100)[:, None]
    np.savez(run / "scene.npz", rounds=np.arange(100), robots=robots, **{"outline:0": [[-50, -50], [50, 50]]})
    playback = film_of(write_report([run]))
    assert playback["size"][0] / playback["metre"] == pytest.approx(100, rel=0.01)
    assert (playback["separation"], playback["first"]) == (8, 42)


@pytest.mark.parametrize(
    ("name", "path", "words"),
    [
        ("intersection", "dolo_ros.tasks.intersection:Intersection", "when the crossing was busiest"),
        ("self_localization", "dolo_ros.tasks.self_localization:SelfLocalization", "believed itself to be"),
        ("dispatch", "dolo_ros.tasks.dispatch:Dispatch", "Generator output"),
    ],
)
def test_a_page_follows_the_tasks_picture_and_not_its_name(name, path, words, tmp_path):
    settings = {"task.name": path, "rounds": 5, "record.regret": "none"}
    run = dolo_ros.simulate(name, settings, out=tmp_path / "run")
    assert words in write_report([run.folder]).read_text("utf-8")
