"""The conveniences of the command line: the list, --seed, delays as times, and what a run prints."""

import numpy as np
import pytest

import dolo_ros
from dolo_ros.cli import main, offline
from dolo_ros.cli.parser import parse
from dolo_ros.common.errors import InputError
from dolo_ros.engine.scenario import catalogue


@pytest.fixture
def dolo(capsys, monkeypatch, tmp_path):
    def printed(*words):
        assert main(words) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    return printed


def test_the_list_fits_a_screen_with_room_to_grow(dolo, monkeypatch):
    bundled = catalogue.bundled()
    more = {f"another_scenario_{k}": bundled["field"] for k in range(10)}
    monkeypatch.setattr(catalogue, "bundled", lambda: bundled | more)
    lines = dolo("list").splitlines()
    assert len(lines) <= 22 and max(map(len, lines)) <= 100
    assert {*bundled, *catalogue.entries("task"), *catalogue.entries("law"), "ring"} <= set(" ".join(lines).split())


def test_the_list_gives_detail_on_request(dolo):
    assert all(part in dolo("list", "navigation") for part in ("Scenarios", "Tasks", "separation: "))
    assert "Rajawat" in dolo("list", "papers/bedi_field")
    assert "A circle" in dolo("list", "graphs") and "reach: " not in dolo("list", "graphs")
    assert all(part in dolo("list", "--all") for part in ("Rajawat", "reach: ", "outages: "))


@pytest.mark.parametrize("command", ["sim", "run", "sweep", "check", "agent", "monitor", "doctor", "guard"])
def test_seed_is_short_for_set(command):
    assert vars(parse([command, "field", "--seed", "7"])) == vars(parse([command, "field", "--set", "seed=7"]))


@pytest.mark.parametrize(
    ("delay", "rate", "rounds"),
    [("150ms", 20, 3), ("150 ms", 10, 2), ("1ms", 10, 1), ("0.07s", 100, 7), (["0ms", ".2s"], 10, [0, 2]), (3.0, 5, 3)],
)
def test_a_time_is_rounded_up_to_rounds(delay, rate, rounds):
    assert dolo_ros.check("field", {"network.delay": delay, "rate": rate})["network"]["delay"] == rounds


@pytest.mark.parametrize("delay", ["-5ms", "1min", "ms", 0.15, "9" * 400 + "s", ["1s", "0s"], ["1s"]], ids=range(7))
def test_a_bad_time_is_refused(delay):
    with pytest.raises(InputError, match="network.delay"):
        dolo_ros.check("field", {"network.delay": delay})


def test_the_saved_scenario_repeats_a_run_with_times(dolo):
    dolo("sim", "field", "--seed=3", "--set=network.delay=[0ms, 0.2s]", "--set=rounds=20", "--no-report", "--out=a")
    first, again = dolo_ros.Run("a"), dolo_ros.simulate("a/scenario.yaml")
    assert first.summary["mean_delay"] > 0 and np.array_equal(first.decisions, again.decisions)


def test_a_model_ends_with_its_decisions_and_no_progress_bar_goes_to_a_pipe(dolo, monkeypatch):
    simulate, asked = offline.run_simulation, []
    monkeypatch.setattr(offline, "run_simulation", lambda *given, progress: asked.append(progress) or simulate(*given))
    dolo("new", "site")
    lines = dolo("sim", "site.yaml", "--set=rounds=20", "--no-report", "--out=a").splitlines()
    header, *rows = (line.split() for line in lines[lines.index("Last decisions:") + 1 :][:7])
    assert asked == [False] and header == ["power"] and rows[5][0] == "robot_5"
    np.testing.assert_allclose([float(row[1]) for row in rows], dolo_ros.Run("a").decision("power")[-1], atol=1e-3)
