"""The verdicts and the numbers behind them, as Markdown."""

from collections.abc import Iterable, Sequence

from dolo_ros.studies.papers.experiment import Experiment
from dolo_ros.studies.papers.judges import Verdict
from dolo_ros.studies.papers.results import Results
from dolo_ros.studies.sweeps.tables import mean_and_spread

ENOUGH_SEEDS = 5  # the fewest with which a criterion on 80% of the seeds lets one of them differ
HELD = {True: "yes", False: "**no**", None: "not judged"}


def heading(seed_count: int) -> str:
    caution = "" if seed_count >= ENOUGH_SEEDS else f" The criteria are meant for {ENOUGH_SEEDS} or more."
    return (
        "# The papers' claims\n\n"
        f"Seeds: {seed_count}.{caution} Figures are the mean ± the standard deviation over them. "
        "A criterion reads the mean over seeds unless it says otherwise. "
        "A fitted exponent's ± is its standard error, by leaving out each seed in turn. "
        "Bands in the plots run from the lowest seed to the highest.\n"
    )


def section(experiment: Experiment, results: Results, verdicts: Sequence[Verdict], pictures: Sequence[str]) -> str:
    claims = [
        [
            claim.text,
            experiment.label(claim.judge.score),
            claim.judge.criterion,
            verdict.figure,
            HELD[verdict.held],
        ]
        for claim, verdict in zip(experiment.claims, verdicts)
    ]
    rounds = sorted({*experiment.checkpoints, int(results.rounds[-1])})
    columns = [(score, t) for score in experiment.scores for t in rounds]
    cases = []
    for case in experiment.cases:
        figures = [mean_and_spread(results.at(case, score, t)) for score, t in columns]
        cases.append([case, *figures])
    headings = [f"{experiment.label(score)}, t = {t:,}" for score, t in columns]
    parts = [
        _title(experiment),
        _table(["claim", "score", "criterion", "our figure", "held"], claims),
        *(f"![{experiment.title}]({picture})" for picture in pictures),
        _table(["case", *headings], cases),
    ]
    return "\n\n".join(parts) + "\n"


def unjudged_section(experiment: Experiment, missing: int) -> str:
    return f"{_title(experiment)}\n\nNot judged: {missing:,} of its cells failed.\n"


def _title(experiment: Experiment) -> str:
    return f"## {experiment.title} (`{experiment.name}`)"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = "|---" * len(header) + "|"
    return "\n".join([_row(header), rule, *map(_row, rows)])


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"
