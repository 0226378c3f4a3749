"""The commands that need no ROS: sim, replay and report."""

import sys
from argparse import Namespace
from pathlib import Path

from dolo_ros.cli import DONE, FAILED, watched
from dolo_ros.cli.outcome import conclude, strictly
from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import counted
from dolo_ros.engine.scenario.document import overrides_of
from dolo_ros.engine.scenario.loading import load
from dolo_ros.results.runs.replay import TOLERANCE
from dolo_ros.results.runs.replay import replay as replay_folder
from dolo_ros.results.runs.run import Run
from dolo_ros.results.runs.simulate import run_simulation


def simulate(arguments: Namespace) -> int:
    scenario = load(arguments.scenario, overrides_of(arguments))
    run = run_simulation(scenario, arguments.out, arguments.overwrite, progress=watched())
    code = conclude(run, report=not arguments.no_report)
    return strictly(code, [run.summary]) if arguments.strict else code


def replay(arguments: Namespace) -> int:
    result = replay_folder(arguments.run, allow_plugins=arguments.allow_plugins, progress=watched())
    if not result.checked:
        print("dolo: nothing can be replayed: the monitor missed the run's first rounds", file=sys.stderr)
    elif not result.matches:
        print(
            f"dolo: the replay differs, first in round {result.first_round} at {result.agent}, "
            f"by {result.largest_difference:.3g} (tolerance {TOLERANCE:g})",
            file=sys.stderr,
        )
        if Run(arguments.run).decision_places:
            print("A model replays exactly only with the versions of CVXPY and Clarabel that ran it.", file=sys.stderr)
    else:
        print(
            f"The replay matches: {counted(result.checked, 'round')}, "
            f"largest difference {result.largest_difference:.3g}."
        )
        if result.checked < result.rounds:
            print(f"The other {result.rounds - result.checked:,} depend on rounds that the monitor did not receive.")
    return DONE if result.matches else FAILED


def report(arguments: Namespace) -> int:
    from dolo_ros.results.reports.pages import write_animation, write_report

    if arguments.animation:
        if len(arguments.runs) > 1:
            raise InputError("--animation shows one run; name only one folder")
        print(write_animation(Path(arguments.runs[0]), Path(arguments.animation)))
        if not arguments.out and not arguments.figures:
            return DONE
    out = Path(arguments.out) if arguments.out else None
    print(write_report([Path(run) for run in arguments.runs], out, arguments.figures))
    return DONE
