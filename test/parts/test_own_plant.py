"""The plant of docs/architecture.md, from a package of its own, and the mistakes that its author could make."""

import re
import shlex
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from fleet_tools import dolo, ros_environment

import dolo_ros
from dolo_ros.plugin import Affine, Box, Columns, Guard, Plant, Robots, StateSensor, Task, squared_distance

PAGE = (Path(__file__).parents[2] / "docs/architecture.md").read_text()
(CODE,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
(COMMAND,) = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
TANKS = {"task": "my_fleet.tanks:Filling", "network": {"loss": 0.3, "delay": [0, 3]}, "record": {"regret": "none"}}


@pytest.fixture
def tanks(tmp_path, monkeypatch):
    (tmp_path / "my_fleet").mkdir()
    (tmp_path / "my_fleet/tanks.py").write_text(CODE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    yield import_module("my_fleet.tanks")
    del sys.modules["my_fleet.tanks"]
    del sys.modules["my_fleet"]


def change_parts(tanks, **makers):
    """Each maker takes the batch, and gives the part of that name."""
    build = tanks.Filling.build_parts

    def changed(self, batch):
        return replace(build(self, batch), **{name: make(batch) for name, make in makers.items()})

    tanks.Filling.build_parts = changed


def assert_follows_the_plant(run, tanks):
    level = run.state("level")
    assert level.shape == (run.summary["rounds"] + 1, 4)
    np.testing.assert_array_equal(level[0], tanks.FIRST_LEVELS)
    np.testing.assert_array_equal(level[1:], (1 - tanks.LEAK) * level[:-1] + run.decisions[..., 0])
    assert level.max() <= tanks.BRIM + 1e-15


def test_the_pages_command_fills_the_tanks_and_replays(tanks, tmp_path):
    assert re.findall(r"from (dolo_ros\S*)", CODE) == ["dolo_ros.plugin"]
    dolo(*shlex.split(COMMAND)[1:], env=ros_environment(PYTHONPATH=str(tmp_path)), cwd=tmp_path)
    run = dolo_ros.Run("tanks")
    assert_follows_the_plant(run, tanks)
    np.testing.assert_allclose(run.state("level")[-1], tanks.BRIM, atol=1e-3)
    assert run.summary["verdict"] == "ok"
    assert "The state of each agent" in (run.folder / "report.html").read_text()
    assert "plant's states" in run.summary["static_regret_reason"]
    assert dolo_ros.replay(run.folder, allow_plugins=True).matches


@pytest.mark.ros
def test_it_runs_on_nodes_and_replays(tanks, fleet):
    fleet.dolo("run", *shlex.split(COMMAND)[2:], "--set=rounds=40", "--no-report")
    run = dolo_ros.Run("tanks")
    assert_follows_the_plant(run, tanks)
    replay = dolo_ros.replay(run.folder, allow_plugins=True)
    assert replay.matches
    assert replay.checked == 40


@pytest.mark.ros
def test_a_run_that_is_stopped_keeps_the_state_after_its_last_round(tanks, fleet):
    command = fleet.start("run", *shlex.split(COMMAND)[2:], "--no-report")
    metrics = Path("tanks/metrics.csv")
    fleet.until(lambda: metrics.exists() and metrics.read_text().count("\n") > 10, "ten rounds")
    command.terminate()
    fleet.wait(command)
    run = dolo_ros.Run("tanks")
    assert run.summary["status"] == "interrupted"
    assert_follows_the_plant(run, tanks)


def test_the_guard_is_what_keeps_the_water_in(tanks):
    tanks.GAIN = 3.0
    assert_follows_the_plant(dolo_ros.simulate(TANKS, out="guarded"), tanks)
    change_parts(tanks, guards=lambda batch: [])
    assert dolo_ros.simulate(TANKS, out="unguarded").state("level").max() > tanks.BRIM + 0.01


def test_a_failed_agent_is_held_and_its_guard_still_acts(tanks):
    held = []

    class Watch(Guard):
        def constrain(self, now):
            held.append(now.held.tolist())

    change_parts(tanks, guards=lambda batch: [tanks.NoOverflow(), Watch()])
    run = dolo_ros.simulate(TANKS, {"failures": [{"agent": 0, "round": 8, "until": 150}]})
    assert_follows_the_plant(run, tanks)
    in_the_run = np.array(held[-200:])
    assert np.flatnonzero(in_the_run[:, 0]).tolist() == list(range(7, 149))
    assert not in_the_run[:, 1:].any()


def test_a_place_is_drawn_and_saved_as_the_positions(tanks):
    change_parts(tanks, plant=lambda batch: tanks.Tanks(level=0 * batch.agents, place=np.outer(batch.agents, [1, 2])))
    run = dolo_ros.simulate(TANKS, {"rounds": 5})
    np.testing.assert_array_equal(run.positions[-1], [[0, 0], [1, 2], [2, 4], [3, 6]])
    np.testing.assert_array_equal(run.scene["robots"], run.positions)


@pytest.mark.parametrize("rounds", [8, 200])
def test_a_state_that_overflows_ends_the_run_even_if_no_sensor_reads_it(tanks, rounds):
    class Boiling(Plant):
        def step(self, now):
            self.state["heat"] = self.state["heat"] * 1e20

    change_parts(
        tanks,
        plant=lambda batch: Boiling(heat=np.ones(len(batch.agents))),
        sensors=lambda batch: [],
        guards=lambda batch: [],
    )
    summary = dolo_ros.simulate(TANKS, {"rounds": rounds}).summary
    assert (summary["status"], summary["rounds"]) == ("diverged", 7)
    assert "plant's states" in summary["advice"]


def guarding(constrain):
    class Mine(Guard):
        def constrain(self, now):
            return constrain(now)

    return lambda batch: [Mine()]


def stepping(step):
    class Mine(Plant):
        def step(self, now):
            return step(self.state, now)

    return lambda batch: Mine(level=np.zeros(len(batch.agents)))


def test_parts_may_write_into_what_they_are_given(tanks):
    def limit_in_place(now):
        room = now.record["level"]
        room *= -(1 - tanks.LEAK)
        room += tanks.BRIM
        np.minimum(now.decision, room[:, None], out=now.decision)

    class Scribbling(tanks.Tanks):
        def step(self, now):
            super().step(now)
            now.decision[...] = 99

    tanks.GAIN = 3.0
    tidy = dolo_ros.simulate(TANKS, out="tidy")
    change_parts(
        tanks, guards=guarding(limit_in_place), plant=lambda batch: Scribbling(level=tanks.FIRST_LEVELS[batch.agents])
    )
    untidy = dolo_ros.simulate(TANKS, out="untidy")
    np.testing.assert_array_equal(untidy.decisions, tidy.decisions)
    np.testing.assert_array_equal(untidy.state("level"), tidy.state("level"))


def test_a_hold_lasts_for_its_round(tanks):
    held = []

    def hold_in_round_3(now):
        now.held |= now.t == 3
        held.append(now.held.all())

    change_parts(tanks, guards=guarding(hold_in_round_3))
    dolo_ros.simulate(TANKS, {"rounds": 5})
    assert held[-5:] == [False, False, True, False, False]


def test_a_guard_that_keeps_the_fleet_off_the_optimum_is_named(tanks):
    change_parts(tanks, guards=guarding(lambda now: setattr(now, "decision", np.minimum(now.decision, 0.01))))
    (finding,) = dolo_ros.simulate(TANKS).summary["findings"]
    assert "the guard Mine" in finding["text"]


def test_a_forgotten_sensor_is_a_finding(tanks):
    change_parts(tanks, sensors=lambda batch: [])
    with pytest.warns(UserWarning, match="add a StateSensor"):
        assert dolo_ros.simulate(TANKS).summary["verdict"] != "ok"


class Noting(Guard):
    records = {"level": ()}

    def constrain(self, now):
        pass


@pytest.mark.parametrize(
    ("makers", "message"),
    [
        ({"plant": lambda batch: Plant(level=np.zeros(4))}, "a row for each of batch.agents"),
        ({"plant": lambda batch: Plant(level=0.0)}, "a row for each of batch.agents"),
        ({"plant": lambda batch: Plant(levle=batch.agents)}, "no state 'level'.*levle"),
        ({"plant": lambda batch: Plant(level=batch.agents[:, None])}, r"shape \(1,\), and its column has \(\)"),
        ({"plant": lambda batch: Plant(level=batch.agents, place=batch.agents)}, "'place' must be an x and a y"),
        ({"sensors": lambda batch: [StateSensor(Columns(level=()), "depth")]}, "no column 'depth'"),
        ({"guards": lambda batch: [Noting()]}, "two parts of the task record 'level'"),
        ({"plant": lambda batch: type("Mine", (Plant,), {})()}, "Mine has no states"),
        ({"guards": lambda batch: Noting()}, "guards must be a list"),
        ({"guards": lambda batch: [Noting]}, "an instance of Guard"),
        ({"guards": guarding(lambda now: now.decision / 2)}, "returns is not used"),
        ({"guards": guarding(lambda now: now.record["levle"])}, "no 'levle'.*level"),
        ({"guards": guarding(lambda now: setattr(now, "decision", now.decision[:, 0]))}, r"shape \(1, 1\) into"),
        ({"plant": stepping(lambda state, now: state["level"] + 1)}, "returns is not used"),
        ({"plant": stepping(lambda state, now: state.update(Level=state["level"]))}, "no state 'Level'"),
        ({"plant": stepping(lambda state, now: state.update(level=now.decision))}, r"\(1, 1\), and not \(1,\)"),
        ({"plant": stepping(lambda state, now: state.update(level=state["level"] * np.ones(4)))}, "batch.agents"),
    ],
)
def test_parts_that_do_not_fit_are_refused_before_the_run(tanks, makers, message):
    change_parts(tanks, **makers)
    with pytest.raises(dolo_ros.InputError, match=message):
        dolo_ros.check(TANKS)


def test_robots_and_another_plant_are_refused_together(tanks):
    tanks.Filling.body = Robots(starts=[[0, 0], [1, 0], [2, 0], [3, 0]])
    tanks.Filling.dim = 2
    with pytest.raises(dolo_ros.InputError, match="only one plant"):
        dolo_ros.check(TANKS)


@pytest.mark.parametrize("place", ["first", "last", "alone"])
def test_a_guard_on_robots_must_come_before_theirs(tanks, place):
    class Fence(Guard):
        def constrain(self, now):
            np.testing.assert_array_equal(now.record["place"], now.record["position"])
            now.decision = now.decision.clip(-0.5, 0.5)

    class Fenced(tanks.Filling):
        dim = 2
        space = Box(0.0, 5.0)
        body = Robots(starts=[[0, 0], [1, 0], [2, 0], [3, 0]], safety=False)

        def build_parts(self, batch):
            parts = Task.build_parts(self, batch)
            guards = {"first": [Fence(), *parts.guards], "last": [*parts.guards, Fence()], "alone": [Fence()]}
            return replace(parts, guards=guards[place])

        def cost(self, data):
            return squared_distance(np.full((*data.shape[:-1], 2), 4.0))

        def coupling(self, data):
            return Affine(np.ones((*data.shape, 2)), np.full(data.shape, 100.0))

    tanks.Filling = Fenced
    if place == "first":
        np.testing.assert_allclose(dolo_ros.simulate(TANKS).positions[-1], 0.5)
    else:
        with pytest.raises(dolo_ros.InputError, match="must stay, and come last"):
            dolo_ros.check(TANKS)
