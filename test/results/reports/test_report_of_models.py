"""A model's shares and decisions, on its page."""

import cvxpy as cp
import numpy as np
import pytest
from report_samples import figure_texts, make_run

import dolo_ros
from dolo_ros.common.errors import InputError
from dolo_ros.results.runs import frames


def depot(agent):
    plan = agent.decision("plan", (8,))
    mix = agent.decision("mix", (2, 2))
    agent.minimize(cp.sum_squares(plan - np.arange(8)) + cp.sum_squares(mix - 1))
    agent.share("cable", plan, at_least=2, at_most=12)
    if agent.index:
        agent.share("stock", mix, equals=np.array([[1.0, 2], [5, 9]]))


def test_each_share_is_recorded_with_its_bounds_and_every_entry_is_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "MOST_FRAMES", 8)
    run = dolo_ros.simulate(depot, {"task.agents": 3, "rounds": 20, "record.regret": "none"}, out=tmp_path / "run")
    scene = run.scene
    kept = run.scene["rounds"] - 1
    assert scene["rounds"].tolist() == [1, 5, 9, 13, 17, 20]
    np.testing.assert_allclose(scene["share:total:cable"], run.decision("plan")[kept].sum(axis=1), atol=1e-9)
    stock = run.decision("mix")[kept, 1:].sum(axis=1)
    np.testing.assert_allclose(scene["share:total:stock"], stock.reshape(-1, 4), atol=1e-9)
    assert (scene["share:equals:stock"] == [1, 2, 5, 9]).all() and (scene["share:at_least:cable"] == 2).all()

    figures = figure_texts(dolo_ros.report(run))
    assert {"Total cable", "at most", "at least", "Entry, counted from 0"} <= set(figures["share_1"])
    texts = {text for each in figures.values() for text in each}
    assert {"Total stock[3]", "must equal", "plan", "mix[0, 0]", "mix[0, 1]", "mix[1, 0]", "mix[1, 1]"} <= texts


@pytest.mark.parametrize("total", [np.ones((4, 1)), np.ones(3), np.ones((3, 0)), np.ones(())], ids=range(4))
def test_a_share_of_the_wrong_shape_is_refused(tmp_path, total):
    np.savez(make_run(tmp_path / "run") / "scene.npz", rounds=np.arange(3), **{"share:total:cable": total})
    with pytest.raises(InputError, match="the share cable"):
        dolo_ros.report(tmp_path / "run")
