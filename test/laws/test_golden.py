import json

import numpy as np
import pytest
from shared_data import GOLDEN, needs_golden

import dolo_ros


@needs_golden
@pytest.mark.parametrize("network", ["perfect", "lossy"])
@pytest.mark.parametrize("law", ["saddle_point", "async_saddle_point", "mirror_descent", "push_sum"])
def test_decisions_and_scores_match_the_separate_implementation(law, network, tmp_path):
    case = GOLDEN / f"{law}_{network}"
    run = dolo_ros.simulate(case / "scenario.yaml", out=tmp_path)
    np.testing.assert_allclose(run.decisions, np.load(case / "expected.npy"), rtol=0, atol=1e-9)
    expected = json.loads((case / "expected.json").read_text())
    assert {name: run.summary[name] for name in expected} == pytest.approx(expected, rel=1e-5)
