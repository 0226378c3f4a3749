"""An experiment's figures."""

import itertools
from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from dolo_ros.papers.experiment import Experiment
from dolo_ros.papers.results import Results, score_label
from dolo_ros.runs.run import Run

PANEL_INCHES = (4.2, 3.2)
DOTS_PER_INCH = 100
LINE_STYLES = ("-", "--", ":")
SIGNAL = "signal:"


def draw_curves(experiment: Experiment, results: Results, path: Path) -> None:
    """Means, in a band from the lowest seed to the highest. Colour follows the last varied key."""
    figure = _figure(1, len(experiment.scores), experiment.title)
    colours = len(list(experiment.axes.values())[-1])
    for axes, score in zip(figure.subplots(squeeze=False, ncols=len(experiment.scores))[0], experiment.scores):
        looks = itertools.product(LINE_STYLES, range(colours))
        for case, (style, colour) in zip(experiment.cases, looks):
            seeds = results.curves[case][score]
            axes.plot(results.rounds, seeds.mean(axis=0), style, color=f"C{colour}", lw=1.2, label=case)
            axes.fill_between(results.rounds, seeds.min(axis=0), seeds.max(axis=0), color=f"C{colour}", alpha=0.1, lw=0)
        axes.set(xlabel="round", ylabel=score_label(score))
        if experiment.log_scale:
            axes.set_yscale("log")
        axes.grid(alpha=0.3)
    figure.axes[0].legend(fontsize="x-small")
    figure.savefig(path, dpi=DOTS_PER_INCH)


def draw_signals(experiment: Experiment, runs: Mapping[str, list[Run]], path: Path) -> None:
    """The first seed, with a line for each agent, a row for each signal and a column for each case."""
    scenes = {case: runs[case][0].scene for case in experiment.filmed}
    signals = list(dict.fromkeys(key for scene in scenes.values() for key in scene if key.startswith(SIGNAL)))
    figure = _figure(len(signals), len(scenes), f"{experiment.title}, first seed")
    panels = figure.subplots(len(signals), len(scenes), sharex=True, sharey="row", squeeze=False)
    for row, signal in zip(panels, signals):
        row[0].set_ylabel(signal.removeprefix(SIGNAL))
        for axes, scene in zip(row, scenes.values()):
            if signal in scene:
                axes.plot(scene["rounds"], scene[signal], lw=0.9)
            axes.grid(alpha=0.3)
    for top, bottom, case in zip(panels[0], panels[-1], scenes):
        top.set_title(case, fontsize="medium")
        bottom.set_xlabel("round")
    figure.savefig(path, dpi=DOTS_PER_INCH)


def _figure(rows: int, columns: int, title: str) -> Figure:
    figure = Figure(figsize=(PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows), layout="constrained")
    figure.suptitle(title)
    return figure
