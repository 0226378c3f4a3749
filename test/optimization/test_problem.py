import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.loading import load
from dolo_ros.laws.nearest_pair import NearestPair
from dolo_ros.optimization.problem.constraints import BothEnds
from dolo_ros.plugin import Ball, Box, Cost, Pairwise, Proximity, Simplex

POINTS = arrays(np.float64, (1, 3), elements=st.floats(-100, 100))
SPACES = st.sampled_from([Box(np.array([50.0, -1, 0]), np.array([80.0, 1, 5])), Ball(2.0), Simplex(3)])


@given(SPACES, POINTS, POINTS, st.floats(0, 5))
def test_the_proximal_step_beats_every_other_point_of_the_set(space, x, other, threshold):
    def objective(y):
        return threshold * np.abs(y).sum() + 0.5 * ((y - x) ** 2).sum()

    best = space.prox(x, threshold)
    np.testing.assert_allclose(space.project(best), best, atol=1e-9)
    assert objective(best) <= objective(space.project(best + 0.01 * other)) + 1e-7


@given(SPACES, POINTS, POINTS, st.floats(0, 0.9))
def test_both_probes_from_a_shrunk_set_are_feasible(space, x, direction, share):
    margin = share * space.inner_radius
    probe = space.shrunk(margin).project(x) + margin * space.directions(direction.round(3) + [1e-5, 0, 0])[0]
    np.testing.assert_allclose(space.project(probe), probe, atol=1e-6)


@pytest.mark.parametrize("name", [each for each in catalogue.BUILT_IN["task"] if each not in ("model", "formation")])
def test_each_tasks_derivatives_match_its_values(name):
    scenario, random = load(name), np.random.default_rng(0)
    task, graph, agents = scenario.task, scenario.graph, np.arange(scenario.agents)
    data, x = task.sense(np.array([7]), agents)[0], task.start(agents) + random.normal(size=(len(agents), task.dim))
    nudge, cost = 1e-5 * random.normal(size=x.shape), task.cost(data)
    change = (cost.value(x + nudge) - cost.value(x - nudge)) / 2
    np.testing.assert_allclose((cost.gradient(x) * nudge).sum(axis=1), change, rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(cost.model(x).gradient(x), cost.gradient(x), rtol=1e-7, atol=1e-7)
    if task.kind == "pairwise":
        i, j = graph.receiver, graph.sender
        g = task.pairwise(i, j)
        change = (g.value((x + nudge)[i], x[j]) - g.value((x - nudge)[i], x[j])) / 2
        np.testing.assert_allclose(np.einsum("lrd,ld->lr", g.jacobian(x[i], x[j]), nudge[i]), change, atol=1e-9)
        np.testing.assert_allclose(g.value(x[i], x[j]), task.pairwise(j, i).value(x[j], x[i]), atol=1e-12)


def test_the_default_model_finds_the_curvature_from_gradients():
    class Quartic(Cost):
        def value(self, x):
            return (x**4).sum(axis=-1)

        def gradient(self, x):
            return 4 * x**3

    np.testing.assert_allclose(Quartic().model(np.array([[1.0, 2.0]])).diagonal(), [[12, 48]], rtol=1e-3)


def test_linearising_comes_near_the_closed_form_projection():
    class Unaided(Proximity):
        nearest = Pairwise.nearest

    a, b, share, gamma = np.array([[0.0, 0.0]]), np.array([[1.0, 0.8]]), np.array([[0.3]]), np.array([0.5])
    exact = NearestPair(BothEnds(Proximity(gamma), Proximity(gamma), 1, 2), links=1, steps=1)(a, b, share)
    np.testing.assert_allclose(exact, 0.3 * (1 - 1 / np.linalg.norm(b)) * b)
    nearest = NearestPair(BothEnds(Unaided(gamma), Unaided(gamma), 1, 2), links=1, steps=15)
    np.testing.assert_allclose(nearest(a, b, share), exact, atol=1e-3)
    np.testing.assert_allclose([nearest(a, b, share) for _ in range(3)][-1], exact, atol=1e-9)
