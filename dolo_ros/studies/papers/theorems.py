"""The four papers' theorems, each on a problem that meets its premises, with the step that it asks for."""

from collections.abc import Mapping, Sequence
from typing import Any

from dolo_ros.studies.papers.experiment import DYNAMIC, FEEDBACK, PUSH_SUM_FORMS, STATIC, Claim, Theorem
from dolo_ros.studies.papers.growth import EndsAtZero, Grows

DELAYED = ("delayed_regret", "delayed_violation")

# The dynamic bounds say nothing unless the optimum's path grows more slowly than T, and Inoue's more slowly than √T.
PATH = 0.25
# Demand and prices stand still, so the optimum does too. Its constraint binds, and has room inside (Slater's).
STEADY_DISPATCH = {"name": "dispatch", "agents": 20, "swing": 0, "period": 1e12}


def _bounds(scores: Sequence[str], exponents: Mapping[str, Sequence[float]]) -> list[Claim]:
    """`exponents` has, for each case, the proven exponent of each score."""
    claims = []
    for case, of_case in exponents.items():
        for score, proven in zip(scores, of_case):
            claims.append(Claim(f"{case}: at most T^{proven:g}", Grows(score, case, proven)))
    return claims


def _yan(task: str, scale: float) -> Theorem:
    return Theorem(
        f"yan_theorem_{task}",
        f"Yan and Cao, Theorems 1 and 2: saddle_point on {task}",
        f"papers/yan_{task}",
        {"law.feedback": FEEDBACK},
        STATIC,
        _bounds(STATIC, dict.fromkeys(FEEDBACK, (0.5, 0.75))),
        settings={"law.step": lambda horizon: scale * horizon**-0.5, "law.probe": lambda horizon: 1 / horizon},
    )


def _bedi() -> list[Theorem]:
    """The factor of 0.1 was chosen after the printed step had proved unstable. It amounts to other units of cost."""
    steps = {"ε = 1/√T": lambda horizon: horizon**-0.5, "ε = 0.1/√T": lambda horizon: 0.1 * horizon**-0.5}
    damping = {"law.damping": 1}  # the experiment's 1,000 would turn 1 - ε²δ negative below 1,000 rounds
    no_violation = [Claim(f"{case}: none in the end", EndsAtZero("delayed_violation", case)) for case in steps]
    return [
        Theorem(
            "bedi_theorem_1",
            "Bedi, Koppel and Rajawat, Theorem 1: async_saddle_point on field",
            "papers/bedi_field",
            {"law.step": steps},
            DELAYED,
            _bounds(DELAYED, dict.fromkeys(steps, (0.5, 0.75))),
            settings=damping,
        ),
        Theorem(
            "bedi_theorem_2",
            "Bedi, Koppel and Rajawat, Theorem 2: async_saddle_point on field, tightened",
            "papers/bedi_field",
            {"law.step": steps},
            DELAYED,
            [*_bounds(DELAYED, dict.fromkeys(steps, (0.75,))), *no_violation],
            # 1.8 is the most at which the tightened constraint can be met at every horizon.
            settings={**damping, "law.tighten": lambda horizon: 1.8 * horizon**-0.25},
        ),
    ]


def _yi() -> list[Theorem]:
    """With c = κ = 1/2. Regret's bound is T^c times the part of the path that Φ does not predict."""
    law = {"name": "mirror_descent", "kappa": 0.5, "c": "slater", "sigma": 0.2}
    return [
        Theorem(
            "yi_theorem_1",
            "Yi, Li, Xie and Johansson, Theorem 1: mirror_descent on tracking",
            "papers/yi_tracking",
            {"law.prediction": {"identity": False, "Φ = A": True}},
            (*DYNAMIC, "path_length"),
            _bounds(DYNAMIC, {"identity": (0.5 + PATH, 0.75), "Φ = A": (0.5, 0.75)}),
            settings={"task.moves": PATH},
        ),
        Theorem(
            "yi_theorem_2",
            "Yi, Li, Xie and Johansson, Theorem 2: mirror_descent on dispatch",
            "papers/yi_tracking",
            {"graph.directed": {"two-way": False, "one-way": True}},
            DYNAMIC,
            _bounds(DYNAMIC, dict.fromkeys(["two-way", "one-way"], (0.5, 0.5))),
            settings={"task": STEADY_DISPATCH, "law": law},
        ),
    ]


def _inoue(task: Mapping[str, Any], step: float) -> Theorem:
    """With c = 0.2, the bounds are T^(1/2 + 2c) and T^(1 - c/2). The path's terms are smaller."""
    cases = [f"{form}, {feedback}" for form in PUSH_SUM_FORMS for feedback in FEEDBACK]
    return Theorem(
        f"inoue_theorem_{task['name']}",
        f"Inoue, Hayashi and Takai, Theorem 1: push_sum on {task['name']}",
        "papers/inoue_dispatch",
        {"law.as_printed": PUSH_SUM_FORMS, "law.feedback": FEEDBACK},
        DYNAMIC,
        _bounds(DYNAMIC, dict.fromkeys(cases, (0.9, 0.9))),
        settings={"task": task, "law.step": step, "graph.probability": 0.2},
    )


THEOREMS = [
    _yan("logistic", scale=1),
    _yan("qcqp", scale=0.12),
    *_bedi(),
    *_yi(),
    _inoue({"name": "tracking", "agents": 20, "moves": PATH}, step=0.02),  # the task's own, for a curvature of 120
    _inoue(STEADY_DISPATCH, step=1),
]
