"""The experiments of the four papers, and the criterion for each claim."""

from collections.abc import Sequence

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


def _for_each(scores: Sequence[str], text: str, judge: type[Judge], *groups: Sequence[str]) -> list[Claim]:
    return [Claim(text, judge(score, *groups)) for score in scores]


def _yan(task: str, title: str, *limits: float) -> Experiment:
    losses = {"no loss": 0, **{f"loss to {most:.2f}": [0, most] for most in limits}}
    gradient, bandit = ([f"{feedback}, {loss}" for loss in losses] for feedback in FEEDBACK)
    return Experiment(
        f"yan_{task}",
        f"Yan and Cao: {title}",
        f"papers/yan_{task}",
        {"law.feedback": FEEDBACK, "network.loss": losses},
        STATIC,
        [
            *_for_each(STATIC, "Tends to zero or below at every loss rate", Vanishes, *gradient, *bandit),
            Claim(
                "More loss, more regret", Lower("static_regret", *((each[0], each[-1]) for each in (gradient, bandit)))
            ),
            *_for_each(STATIC, "Bandit stays close to full information", Close, *zip(bandit, gradient)),
        ],
    )


def _bedi_field() -> Experiment:
    prompt, late = "no lag, κ = 0", "lag 10, κ = 0"
    # Theorem 2's proof takes κ = 2 (δ + 1) L R T^(-1/4). On [-50, 50], R is 100, and the mean cost's slope reaches 110.
    proven = 2 * (1000 + 1) * 110 * 100 * 2500**-0.25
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
    ours, central = "decentralized, lag 10", "centralised, no lag"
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


def _yi() -> list[Experiment]:
    kappas = {f"κ = {kappa}": kappa for kappa in (0.1, 0.3, 0.5, 0.7, 0.9)}
    targets = {"resting targets": None, "moving targets": 1}
    rounds = 1000  # the scenario's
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
        "Sun": {"name": "sun", "step": rounds**-0.5, "sigma": 5, "damping": 1, "averaged": True},
        "Chen": {"name": "chen", "step": 0.1},  # T^(-1/3)
        "Neely": {"name": "virtual_queue", "weight": rounds**0.5},
    }
    parts: list[tuple[str, str, dict, list[Claim]]] = [
        (
            "prediction",
            "prediction",
            {"task.moves": targets, "law.prediction": {"identity": False, "Φ = A": True}},
            [
                Claim(
                    f"Φ = A beats the identity, for {each}",
                    LowerOnAverage(score, (f"{each}, Φ = A", f"{each}, identity")),
                )
                for each in targets
                for score in DYNAMIC
            ],
        ),
        (
            "regulariser",
            "the regulariser",
            {"law.regulariser": {"explicit": "explicit", "folded": "folded"}},
            _for_each(DYNAMIC, "An explicit regulariser beats a folded one", Lower, ("explicit", "folded")),
        ),
        (
            "kappa",
            "the trade-off κ",
            {"law.kappa": kappas},
            [
                Claim("κ hardly matters from 500 rounds", Alike(score, list(kappas), rounds=(500, rounds)))
                for score in DYNAMIC
            ],
        ),
        (
            "baselines",
            "centralised baselines",
            {"law": laws},
            [
                *_for_each(DYNAMIC, "Better than Chen and Neely", Lower, ("Yi", "Chen"), ("Yi", "Neely")),
                *_for_each(DYNAMIC, "Level with Sun", Close, ("Yi", "Sun")),
            ],
        ),
    ]
    return [
        Experiment(
            f"yi_{name}",
            f"Yi, Li, Xie and Johansson: {title}",
            "papers/yi_tracking",
            axes,
            DYNAMIC,
            claims,
            checkpoints=(100, 500) if name == "kappa" else (),
            log_scale=True,
        )
        for name, title, axes, claims in parts
    ]


def _inoue(task: str, longest_delay: int) -> Experiment:
    delays = {"no delay": 0, f"delay 0-{longest_delay}": [0, longest_delay]}
    gradient, bandit, *ours = (
        [f"{form}, {feedback}, {delay}" for delay in delays] for form in PUSH_SUM_FORMS for feedback in FEEDBACK
    )
    claims = [
        *_for_each(DYNAMIC, "Falls in all four cases", Falls, *gradient, *bandit),
        *_for_each(DYNAMIC, "Delay costs little", Close, gradient[::-1], bandit[::-1]),
        *_for_each(DYNAMIC, "Delay costs little, with our update", Close, *(pair[::-1] for pair in ours)),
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
    *_yi(),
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
