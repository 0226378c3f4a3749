import numpy as np
import pytest

from dolo_ros.studies.papers import growth, judges
from dolo_ros.studies.papers.experiments import EXPERIMENTS
from dolo_ros.studies.papers.results import Results

ROUNDS = np.arange(1.0, 1001)
FLAT, FAST, SLOW = np.ones(1000), 1 / ROUNDS, ROUNDS**-0.5
SEEDS = np.linspace(0.98, 1.02, 5)[:, None]
ONE, TWO, THREE = "a", ("a", "b"), ("a", "b", "c")

# A judge, curves for which it holds, and curves for which it does not.
EXAMPLES = [
    (judges.Vanishes("score", ONE), [SLOW], [SLOW + 0.2]),
    (judges.Vanishes("score", ONE), [-FLAT], [FLAT]),
    (judges.Falls("score", ONE), [SLOW], [FAST + 0.1]),
    (judges.Falls("score", ONE), [-FLAT], [ROUNDS - 900]),
    (judges.LowerOnAverage("score", TWO), [FLAT, 1.001 * FLAT], [FLAT, np.outer([9, 9, 0, 0, 0], FLAT)]),
    (growth.Grows("score", ONE, 0.5), [1 / SLOW], [ROUNDS**0.6]),
    (growth.Grows("score", ONE, 0.5), [-ROUNDS], [np.maximum(ROUNDS, 900)]),  # flat at first, and then too steep
    (growth.Grows("score", ONE, 0.5), [FLAT], [ROUNDS - 999]),
    (growth.EndsAtZero("score", ONE), [1000 - ROUNDS], [np.outer([0, 0, 0, 0, 1], FLAT)]),
    (judges.Lower("score", TWO), [FLAT, 2 * FLAT], [FLAT, FLAT]),
    (judges.Lower("score", TWO), [FLAT, 2 * FLAT], [FLAT, np.outer([9, 9, 9, 0, 0], FLAT)]),
    (judges.Close("score", TWO), [1.2 * SLOW, SLOW], [1.3 * SLOW, SLOW]),
    (judges.Close("score", TWO), [0 * FLAT, 0 * FLAT], [FAST, 0 * FLAT]),
    (judges.Removed("score", TWO), [0 * FLAT, FLAT], [0.1 * FLAT, FLAT]),
    (judges.Removed("score", TWO), [FAST, FLAT], [0 * FLAT, 0 * FLAT]),
    (judges.Alike("score", TWO, rounds=(500, 1000)), [1 + 9 * FAST, FLAT], [1 + 90 * FAST, FLAT]),
    (judges.Settles("score", ONE, by=50), [FAST], [np.where(ROUNDS == 600, 1, FAST)]),
    (judges.SameRate("score", TWO), [5 * FAST, FAST], [SLOW, FAST]),
    (judges.SameRate("score", TWO), [SLOW, SLOW], [FLAT, FLAT]),
    (judges.AtReferenceSpeed("score", ONE), [0.01 * FLAT], [np.outer([0, 0, 0, 0, 0.03], FLAT)]),
]


def results(curves, **rest):
    return Results(ROUNDS, {case: {"score": SEEDS * curve} for case, curve in zip(THREE, curves)}, **rest)


@pytest.mark.parametrize(("judge", "holding", "failing"), EXAMPLES)
def test_a_judge_can_say_either(judge, holding, failing):
    assert judge.verdict(results(holding)).held is True
    assert judge.verdict(results(failing)).held is False


def test_every_judge_in_use_has_examples():
    used = {type(claim.judge) for experiment in EXPERIMENTS for claim in experiment.claims}
    assert used == {type(judge) for judge, *_ in EXAMPLES}


def test_a_fit_finds_the_exponent_of_the_mean_and_its_standard_error():
    horizons, exponents = np.array([100, 300, 1000, 3000, 10_000]), np.random.default_rng(0).normal(0.6, 0.002, (20, 1))
    fitted = growth.fit(horizons, 7 * horizons**exponents)
    assert fitted.exponent == pytest.approx(exponents.mean(), abs=1e-4)
    assert fitted.spread == pytest.approx(exponents.std(ddof=1) / np.sqrt(20), rel=0.05)
    assert str(growth.fit(horizons, horizons[None] ** 0.5 * [-1, 1, 1, 1, 1])) == "0.50"


def test_one_bad_case_fails_the_claim_and_is_the_one_shown():
    verdict = judges.Vanishes("score", *THREE).verdict(results([FAST, FLAT, SLOW]))
    assert verdict.held is False
    assert verdict.figure.startswith("met in 2 of 3; the worst is b:")


def test_a_missing_score_is_not_judged_but_divergence_counts_against_a_claim():
    judge, unknown = judges.Vanishes("score", ONE), [np.nan * FLAT]
    missing = judge.verdict(results(unknown, reasons={"score": "infeasible"}))
    assert missing == judges.Verdict(None, "infeasible")
    assert judge.verdict(results(unknown, diverged=frozenset("a"))).held is False
