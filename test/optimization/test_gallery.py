"""The gallery shows the bundled files, and each of its models reaches the central answer over lossy links."""

import re

import numpy as np
import pytest

import dolo_ros
from testbed import gallery

SEEDS = [pytest.param(0, marks=pytest.mark.jazzy), *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))]
SEEDS_WHERE_TIES_BARELY_BIND = [3, 5]


@pytest.fixture
def simulated(tmp_path):
    def run(name, overrides):
        result = dolo_ros.simulate(f"gallery/{name}", {"record.regret": "none", **overrides}, out=tmp_path)
        assert result.settings["network"]["loss"] == 0.4
        return result

    return run


def test_the_page_shows_the_very_files():
    page, folder = (gallery.ROOT / "docs/gallery.md").read_text(encoding="utf-8"), gallery.CONFIG / "gallery"
    shown = dict(re.findall(r"^`([\w.]+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL | re.MULTILINE))
    assert shown == {file.name: file.read_text() for file in folder.iterdir() if file.is_file()}
    assert all(f"dolo sim gallery/{file.stem}\n" in page for file in folder.glob("*.yaml"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_generators_meet_the_demand_at_least_cost(seed, simulated):
    run = simulated("generators", {"seed": seed})
    np.testing.assert_allclose(run.decision("power")[-1], gallery.best_dispatch(), atol=0.01)
    assert run.summary["verdict"] == "ok"


@pytest.mark.parametrize("seed", SEEDS)
def test_the_chargers_settle_on_each_price(seed, simulated):
    run, ends = simulated("chargers", {"seed": seed}), [200, 400, 600, 800]
    best = np.array([gallery.best_charging(run, t) for t in ends])
    np.testing.assert_allclose(run.decision("power")[np.subtract(ends, 1)], best, atol=0.01)
    assert run.summary["verdict"] == "ok" and np.isclose(best.sum(axis=1), 40).tolist() == [False, True, False, True]
    assert np.sum(run.decision("power").sum(axis=1) > 42) < 30  # a cable that was slack is not overloaded for long


def assert_the_chain_held(run):
    assert run.summary["findings"] == [] and run.summary["min_clearance"] >= 0.175
    assert run.summary["min_separation"] >= 0.35 and gallery.link_lengths(run).max() < 2.6
    assert np.linalg.norm(run.positions[-1, -1] - gallery.ROUTE[-1, 1:]) < 0.1


@pytest.mark.parametrize("seed", [*SEEDS, *SEEDS_WHERE_TIES_BARELY_BIND])
@pytest.mark.slow
def test_the_chain_follows_its_scout_on_wheels_among_walls(seed, simulated):
    run = simulated("chain", {"seed": seed})
    assert_the_chain_held(run)
    assert run.settings["robots"]["body"] == "kinematic" and run.settings["graph"]["name"] == "line"
    under_way = [np.abs(run.decision("place")[t - 1] - gallery.best_places(run, t)).max() for t in range(80, 600, 100)]
    assert max(under_way) < 0.1
    np.testing.assert_allclose(run.decision("place")[-1], gallery.best_places(run, 800), atol=1e-3)


@pytest.mark.slow
def test_alone_the_scout_loses_its_chain(simulated):
    run = simulated("chain", {"law.name": "alone"})
    assert gallery.link_lengths(run)[-1].max() > 5 and run.summary["verdict"] != "ok"


@pytest.mark.ros
@pytest.mark.slow
def test_the_chain_holds_on_real_nodes(fleet, tmp_path):
    fleet.dolo("run", "gallery/chain", "--processes=1", "--no-regret", "--no-report", "--out", tmp_path)
    assert_the_chain_held(dolo_ros.Run(tmp_path))
    assert dolo_ros.replay(tmp_path, allow_plugins=True).matches
