import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sim_tools import decisions_of, scores_of

from dolo_ros.engine.scenario.loading import load
from dolo_ros.plugin import Draws, Law

SEPARATION = {"navigation": 0.35, "intersection": 8.0}


def assert_safe_and_through(task, overrides):
    scores = {name: column[-1] for name, column in scores_of(task, overrides).items()}
    assert scores["min_separation"] >= SEPARATION[task] and scores["arrived"] == 8
    if task == "intersection":
        assert scores["speed_error"] <= 0.02 and scores["max_jerk"] <= 10


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
@pytest.mark.parametrize("task", SEPARATION)
def test_everyone_arrives_and_nobody_comes_too_near(task, seed):
    assert_safe_and_through(task, {"seed": seed})


@pytest.mark.parametrize("task", SEPARATION)
def test_without_coordination_or_filter_the_same_starts_collide(task):
    assert scores_of(task, {"law.name": "alone", "task.safety": False})["min_separation"][-1] < SEPARATION[task] / 4


@pytest.mark.parametrize(
    ("task", "cut"),
    [
        ("navigation", [70, 119]),
        ("navigation", [100, 149]),
        ("intersection", [900, 1399]),
        ("intersection", [1000, 1499]),
    ],
)
@pytest.mark.slow
def test_five_seconds_without_links_just_before_they_meet(task, cut):
    assert_safe_and_through(task, {"network.outages": [{"rounds": cut}]})


class Reckless(Law):
    """Vehicles floor it or stamp on the brakes."""

    def update(self, t, inbox, seen):
        whim = Draws(0, "whim").uniform(np.array([t // 25]), self.batch.agents, self.x.shape[1], -1, 1)[0]
        self.x = seen.space.project(20 * whim + 12)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.floats(0, 0.9), st.integers(0, 20), st.integers(1, 300))
def test_the_vehicles_filter_holds_whatever_the_law_wants(seed, loss, delay, cut):
    network = {"loss": loss, "delay": [0, delay], "outages": [{"rounds": [cut, cut + 60], "agents": [seed % 8]}]}
    reckless = {"task.dt": 0.05, "law.name": "test_safety:Reckless", "seed": seed, "rounds": 500, "network": network}
    scores = scores_of("intersection", reckless)
    assert scores["min_separation"][-1] >= SEPARATION["intersection"] and scores["max_jerk"][-1] <= 10


@pytest.mark.slow
def test_the_summarys_figures_follow_from_the_played_decisions():
    x, scores = decisions_of(load("navigation")), scores_of("navigation", {})
    apart = np.linalg.norm(x[:, :, None] - x[:, None], axis=-1) + 99 * np.eye(8)
    assert scores["min_separation"][-1] == pytest.approx(apart.min())
    assert np.linalg.norm(np.diff(x, axis=0), axis=-1).max() <= 0.02 + 1e-12
    short = {"rounds": 400, "law.name": "push_sum"}
    inputs = decisions_of(load("intersection", short))[..., 0]
    assert scores_of("intersection", short)["max_jerk"][-1] == pytest.approx(
        np.abs(np.diff(inputs, axis=0)).max() / 0.01
    )
