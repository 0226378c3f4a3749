"""The experiments of the four papers, and the criterion for each claim."""

from collections.abc import Mapping, Sequence
from typing import Any

from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.common.settings import shown
from dolo_ros.studies.papers.experiment import DYNAMIC, FEEDBACK, PUSH_SUM_FORMS, STATIC, Claim, Experiment
from dolo_ros.studies.papers.judges import (
    Alike,
    AtReferenceSpeed,
    Close,
    Falls,
    Judge,
    Lower,
    LowerOnAverage,
    Removed,
    SameRate,
    Settles,
    Vanishes,
)
from dolo_ros.studies.papers.theorems import THEOREMS

YI_ROUNDS = 1000  # as in the scenario


def _for_each(scores: Sequence[str], text: str, judge: type[Judge], *groups: Sequence[str]) -> list[Claim]:
    return [Claim(text, judge(score, *groups)) for score in scores]


def _yan(task: str, title: str, *limits: float) -> Experiment:
    losses = {"no loss": 0, **{f"loss to {most:.2f}": [0, most] for most in limits}}
    gradient = [f"gradient, {loss}" for loss in losses]
    bandit = [f"bandit, {loss}" for loss in losses]
    least_and_most_loss = [(cases[0], cases[-1]) for cases in (gradient, bandit)]
    return Experiment(
        f"yan_{task}",
        f"Yan and Cao: {title}",
        f"papers/yan_{task}",
        {"law.feedback": FEEDBACK, "network.loss": losses},
        STATIC,
        [
            *_for_each(STATIC, "Tends to zero or below at every loss rate", Vanishes, *gradient, *bandit),
            Claim("More loss, more regret", Lower("static_regret", *least_and_most_loss)),
            *_for_each(STATIC, "Bandit stays close to full information", Close, *zip(bandit, gradient)),
        ],
    )


def _bedi_field() -> Experiment:
    prompt = "no lag, κ = 0"
    late = "lag 10, κ = 0"
    # Theorem 2's proof takes κ = 2 (δ + 1) L R T^(-1/4).
    damping = 1000  # δ, the scenario's
    steepest_slope = 110  # L, of the mean cost on [-50, 50]
    diameter = 100  # R
    rounds = 2500  # T, the scenario's
    proven = 2 * (damping + 1) * steepest_slope * diameter * rounds**-0.25
    return Experiment(
        "bedi_field",
        "Bedi, Koppel and Rajawat: field estimation",
        "papers/bedi_field",
        {
            "task.lag": {"no lag": 0, "lag 10": 10},
            "law.tighten": {"κ = 0": 0, "κ = 20": 20, "the proof's κ": proven},
        },
        STATIC,
        [
            *_for_each(STATIC, "Tends to zero or below, with and without lag", Vanishes, prompt, late),
            *_for_each(STATIC, "Lag 10 is close to no lag", Close, (late, prompt)),
            Claim("The proof's κ removes the violation", Removed("violation", ("lag 10, the proof's κ", late))),
            Claim("A κ found by trial removes the violation", Removed("violation", ("lag 10, κ = 20", late))),
        ],
        log_scale=True,
    )


def _bedi_cameras() -> Experiment:
    ours = "decentralized, lag 10"
    central = "centralised, no lag"
    laws = {
        "decentralized": {"name": "async_saddle_point", "step": 0.05, "damping": 1, "tighten": 0},
        "centralised": {"name": "centralised", "step": 0.05, "decay": 0},
    }
    return Experiment(
        "bedi_cameras",
        "Bedi, Koppel and Rajawat: moving cameras",
        "papers/bedi_cameras",
        {"law": laws, "task.lag": {"no lag": 0, "lag 10": 10}},
        ("static_regret", "edge_violation", "error"),
        [
            Claim("Cameras settle in 40-50 rounds", Settles("error", ours, by=50)),
            Claim("At a rate like centralised descent", SameRate("static_regret", (ours, central))),
            Claim("The worst pair's violation tends to zero", Vanishes("edge_violation", ours)),
        ],
        checkpoints=(50,),
        pictured=(ours,),
    )


def _yi(
    name: str, title: str, axes: Mapping[str, Mapping[str, Any]], claims: list[Claim], checkpoints: Sequence[int] = ()
) -> Experiment:
    return Experiment(
        f"yi_{name}",
        f"Yi, Li, Xie and Johansson: {title}",
        "papers/yi_tracking",
        axes,
        DYNAMIC,
        claims,
        checkpoints=checkpoints,
        log_scale=True,
    )


def _yi_prediction() -> Experiment:
    targets = {"resting targets": None, "moving targets": 1}
    axes: dict[str, dict] = {"task.moves": targets, "law.prediction": {"identity": False, "Φ = A": True}}
    claims = []
    for kind in targets:
        compared = (f"{kind}, Φ = A", f"{kind}, identity")
        claims += _for_each(DYNAMIC, f"Φ = A beats the identity, for {kind}", LowerOnAverage, compared)
    return _yi("prediction", "prediction", axes, claims)


def _yi_regulariser() -> Experiment:
    axes = {"law.regulariser": {"explicit": "explicit", "folded": "folded"}}
    claims = _for_each(DYNAMIC, "An explicit regulariser beats a folded one", Lower, ("explicit", "folded"))
    return _yi("regulariser", "the regulariser", axes, claims)


def _yi_kappa() -> Experiment:
    kappas = {f"κ = {kappa}": kappa for kappa in (0.1, 0.3, 0.5, 0.7, 0.9)}
    judges = [Alike(score, list(kappas), rounds=(500, YI_ROUNDS)) for score in DYNAMIC]
    claims = [Claim("κ hardly matters from 500 rounds", judge) for judge in judges]
    return _yi("kappa", "the trade-off κ", {"law.kappa": kappas}, claims, checkpoints=(100, 500))


def _yi_baselines() -> Experiment:
    laws = {
        "Yi": {
            "name": "mirror_descent",
            "sigma": 10,
            "kappa": 0.5,
            "c": "strongly_convex",
            "weights": "uniform",
            "prediction": False,
            "regulariser": "explicit",
        },
        "Sun": {"name": "sun", "step": YI_ROUNDS**-0.5, "sigma": 5, "damping": 1, "averaged": True},
        "Chen": {"name": "chen", "step": 0.1},  # T^(-1/3)
        "Neely": {"name": "virtual_queue", "weight": YI_ROUNDS**0.5},
    }
    claims = [
        *_for_each(DYNAMIC, "Better than Chen and Neely", Lower, ("Yi", "Chen"), ("Yi", "Neely")),
        *_for_each(DYNAMIC, "Level with Sun", Close, ("Yi", "Sun")),
    ]
    return _yi("baselines", "centralised baselines", {"law": laws}, claims)


def _inoue(task: str, longest_delay: int) -> Experiment:
    delays = {"no delay": 0, f"delay 0-{longest_delay}": [0, longest_delay]}
    # Each is a pair of cases: with no delay, and with it.
    gradient = [f"as printed, gradient, {delay}" for delay in delays]
    bandit = [f"as printed, bandit, {delay}" for delay in delays]
    our_gradient = [f"our update, gradient, {delay}" for delay in delays]
    our_bandit = [f"our update, bandit, {delay}" for delay in delays]
    claims = [
        *_for_each(DYNAMIC, "Falls in all four cases", Falls, *gradient, *bandit),
        *_for_each(DYNAMIC, "Delay costs little", Close, gradient[::-1], bandit[::-1]),
        *_for_each(DYNAMIC, "Delay costs little, with our update", Close, our_gradient[::-1], our_bandit[::-1]),
    ]
    driving = task == "intersection"
    if driving:
        claims += [
            Claim("All return to the reference speed", AtReferenceSpeed("speed_error", *gradient, *bandit)),
            Claim("Gradients give less regret than bandit", Lower("dynamic_regret", *zip(gradient, bandit))),
            Claim("Gradients give more violation than bandit", Lower("violation", *zip(bandit, gradient))),
        ]
    return Experiment(
        f"inoue_{task}",
        f"Inoue, Hayashi and Takai: {task}",
        f"papers/inoue_{task}",
        {"law.as_printed": PUSH_SUM_FORMS, "law.feedback": FEEDBACK, "network.delay": delays},
        (*DYNAMIC, "speed_error", "min_separation") if driving else DYNAMIC,
        claims,
        pictured=(*gradient, *bandit) if driving else (),
    )


EXPERIMENTS = [
    *THEOREMS,
    _yan("qcqp", "quadratic programs", 0.25, 0.3, 0.35, 0.4),
    _yan("logistic", "logistic regression", 0.3, 0.35, 0.4),
    _bedi_field(),
    _bedi_cameras(),
    _yi_prediction(),
    _yi_regulariser(),
    _yi_kappa(),
    _yi_baselines(),
    _inoue("dispatch", 10),
    _inoue("intersection", 5),
]


def choose(names: Sequence[str]) -> list[Experiment]:
    """By an experiment's name, by a paper's for all of its own, or `theorems`. No names choose everything."""
    known = {name for experiment in EXPERIMENTS for name in experiment.groups}
    for name in names:
        if name not in known:
            raise InputError(f"no experiment is called {shown(name)}: {suggestion(name, known)}")
    return [each for each in EXPERIMENTS if not names or each.groups & set(names)]
