"""The commands that run many simulations: sweep and papers."""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from dolo_ros.cli import DONE, FAILED, watched
from dolo_ros.cli.outcome import strictly
from dolo_ros.common.errors import InputError, warn
from dolo_ros.engine.scenario.document import overrides_of
from dolo_ros.studies.sweeps.cluster import Cluster
from dolo_ros.studies.sweeps.folder import RESULTS, FolderTaken, Outcome
from dolo_ros.studies.sweeps.grid import parse_vary, plan
from dolo_ros.studies.sweeps.job import ERROR_FILE
from dolo_ros.studies.sweeps.sweep import run_sweep
from dolo_ros.studies.sweeps.tables import short_table, verdict_lines

MOST_FAILURES_SHOWN = 5  # the table has them all
VERDICT_WORDS = {True: "held", False: "NOT HELD", None: "not judged"}


def sweep(arguments: Namespace) -> int:
    with Cluster(arguments.scheduler, arguments.workers) as cluster:
        grid = plan(arguments.scenario, overrides_of(arguments), parse_vary(arguments.vary), arguments.seeds)
        try:
            folder = run_sweep(grid, arguments.out, cluster, arguments.overwrite, progress=watched())
        except FolderTaken as error:
            raise InputError(f"{error}; name another folder, or pass --overwrite") from None
    outcomes = folder.outcomes()
    print(short_table(grid, outcomes))
    counts = Counter(outcome.status for outcome in outcomes)
    tally = ", ".join(f"{count:,} {status}" for status, count in sorted(counts.items()))
    print(f"\n{'cells':<8}{tally}")
    print(f"{'table':<8}{folder.path / RESULTS}")
    failed = _tell_of_failures(folder.path, outcomes)
    if not arguments.no_report and any(outcome.finished for outcome in outcomes):
        from dolo_ros.results.reports.pages import write_report

        print(f"{'report':<8}{write_report([folder.path])}")
    print(verdict_lines(outcomes))
    code = FAILED if failed else DONE
    return strictly(code, [outcome.summary for outcome in outcomes]) if arguments.strict else code


def papers(arguments: Namespace) -> int:
    """A claim that does not hold is a result, so only a failed cell makes the exit code 1."""
    from dolo_ros.studies.papers.claims_page import ENOUGH_SEEDS
    from dolo_ros.studies.papers.experiments import choose
    from dolo_ros.studies.papers.reproduce import PAGE, reproduce

    experiments = choose(arguments.only)
    out = Path(arguments.out)
    if arguments.seeds < ENOUGH_SEEDS:
        warn(f"the criteria are meant for at least {ENOUGH_SEEDS} seeds")
    with Cluster(arguments.scheduler, arguments.workers) as cluster:
        try:
            reproductions = reproduce(experiments, arguments.seeds, out, cluster, progress=watched())
        except FolderTaken as error:
            raise InputError(f"{error}; delete that folder, or name another --out") from None
    for reproduction in reproductions:
        experiment = reproduction.experiment
        print(experiment.title)
        for claim, verdict in zip(experiment.claims, reproduction.verdicts):
            line = f"  {VERDICT_WORDS[verdict.held]:<12}{claim.text} ({experiment.label(claim.judge.score)})"
            if "theorems" in experiment.groups:
                line += f": {verdict.figure}"
            print(line)
    print(f"\nCriteria, numbers and figures: {out / PAGE}")

    folders = [folder for reproduction in reproductions for folder in reproduction.folders]
    failed = [_tell_of_failures(folder.path, folder.outcomes()) for folder in folders]
    return FAILED if any(failed) else DONE


def _tell_of_failures(folder: Path, outcomes: Sequence[Outcome]) -> bool:
    failed = [outcome for outcome in outcomes if not outcome.finished]
    for outcome in failed[:MOST_FAILURES_SHOWN]:
        print(f"dolo: {outcome.cell} failed: {outcome.note}", file=sys.stderr)
    if failed:
        print(
            f"dolo: {len(failed):,} of {len(outcomes):,} cells in {folder} failed; each has an {ERROR_FILE}, "
            "and the same command with the same --out tries them again",
            file=sys.stderr,
        )
    return bool(failed)
