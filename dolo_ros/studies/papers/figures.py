"""An experiment's figures."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from dolo_ros.common.arrays import Floats
from dolo_ros.studies.papers.experiment import Experiment
from dolo_ros.studies.papers.growth import Grows, fit
from dolo_ros.studies.papers.results import Results, Runs

# Sizes are a matter of looks.
PANEL_WIDTH = 4.2  # inches, as are the next two
PANEL_HEIGHT = 3.2
LEGEND_ROW_HEIGHT = 0.2
LEGEND_PANELS = 0.5  # the width of a legend beside the panels
DOTS_PER_INCH = 100
LINEAR_WITHIN = 100  # of zero, on a log axis that must also show totals at or below zero
LINE_STYLES = ("-", "--", ":", "-.")
SIGNAL = "signal:"
ROUNDS_FROM_ABOVE = 50  # by which the paper's cameras are said to settle

Scenes = Mapping[str, Mapping[str, Floats]]  # by case


def draw_curves(experiment: Experiment, results: Results, path: Path) -> None:
    """Means, in a band from the lowest seed to the highest. Colour follows the last varied key."""
    figure = _figure(1, len(experiment.scores), experiment.title)
    *_, last_axis = experiment.axes.values()
    colours = len(last_axis)
    for axes, score in _panels(figure, experiment, "round"):
        looks = itertools.product(LINE_STYLES, range(colours))
        for case, (style, colour) in zip(experiment.cases, looks):
            _band(axes, results.rounds, results.curves[case][score], style, f"C{colour}", case)
        if experiment.log_scale:
            axes.set_yscale("log")
    figure.axes[-1].legend(fontsize="x-small", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.set_figwidth(PANEL_WIDTH * (len(experiment.scores) + LEGEND_PANELS))
    figure.savefig(path, dpi=DOTS_PER_INCH)


def draw_growth(theorem: Experiment, results: Results, path: Path) -> None:
    """On log axes, where an exponent is a slope."""
    figure = _figure(1, len(theorem.scores), theorem.title)
    proven = _proven_exponents(theorem)
    for axes, score in _panels(figure, theorem, "horizon T (rounds)"):
        for colour, case in enumerate(theorem.cases):
            _draw_totals(axes, results, case, score, proven.get((case, score)), f"C{colour}")
        axes.set_xscale("log")
        if all((results.mean_curve(case, score) > 0).all() for case in theorem.cases):
            axes.set_yscale("log")
        else:
            axes.set_yscale("symlog", linthresh=LINEAR_WITHIN)
        axes.legend(fontsize="x-small", loc="upper center", bbox_to_anchor=(0.5, -0.22), frameon=False)
    figure.set_figheight(PANEL_HEIGHT + LEGEND_ROW_HEIGHT * len(theorem.cases))
    figure.savefig(path, dpi=DOTS_PER_INCH)


def _proven_exponents(theorem: Experiment) -> dict[tuple[str, str], float]:
    """By case and score."""
    proven = {}
    for claim in theorem.claims:
        judge = claim.judge
        if isinstance(judge, Grows):
            (case,) = judge.groups[0]
            proven[case, judge.score] = judge.proven
    return proven


def _draw_totals(axes: Any, results: Results, case: str, score: str, proven: float | None, colour: str) -> None:
    """A bound has no known height, so it starts at the first point."""
    horizons = results.rounds
    totals = results.curves[case][score]
    ends_above_zero = results.at(case, score).mean() > 0
    fitted = fit(horizons, totals) if ends_above_zero else None
    bound = proven if fitted else None

    label = case
    if fitted:
        label += f": slope {fitted}"
    if bound:
        label += f" (dashed: proven {bound})"
    _band(axes, horizons, totals, "o-", colour, label)
    if bound:
        line = totals[:, 0].mean() * (horizons / horizons[0]) ** bound
        axes.plot(horizons, line, "--", color=colour, lw=0.9)


def draw_scenes(experiment: Experiment, runs: Runs, path: Path) -> None:
    """The first seed, with a column for each case."""
    scenes = {case: runs[case][0].scene for case in experiment.pictured}
    draw = _from_above if any("estimates" in scene for scene in scenes.values()) else _signals
    figure = draw(scenes, f"{experiment.title}, first seed")
    figure.savefig(path, dpi=DOTS_PER_INCH)


def _signals(scenes: Scenes, title: str) -> Figure:
    """A line for each agent, and a row for each signal."""
    signals = list(dict.fromkeys(key for scene in scenes.values() for key in scene if key.startswith(SIGNAL)))
    figure = _figure(len(signals), len(scenes), title)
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
    return figure


def _from_above(scenes: Scenes, title: str) -> Figure:
    """Bedi's figure 4: the cameras' paths, and a closer view of their estimates."""
    figure = _figure(len(scenes), 2, title)
    panels = figure.subplots(len(scenes), 2, squeeze=False)
    for (wide, close), (case, scene) in zip(panels, scenes.items()):
        early = scene["rounds"] <= ROUNDS_FROM_ABOVE
        for agent in range(scene["robots"].shape[1]):
            camera = scene["robots"][early, agent, :2]
            estimates = scene["estimates"][early, agent, 0, :2]
            wide.plot(*camera.T, "^:", color=f"C{agent}", ms=3, lw=0.6)
            for axes in (wide, close):
                axes.plot(*estimates.T, "o-", color=f"C{agent}", lw=1, ms=4, markevery=[-1])
        for axes in (wide, close):
            axes.plot(*scene["targets"][0, 0, :2], "ks", fillstyle="none", ms=9, label="target")
            axes.set(xlabel="x (m)", ylabel="y (m)")
            axes.set_aspect("equal", adjustable="datalim")
        wide.set_title(f"cameras ({case})", fontsize="medium")
        close.set_title(f"estimates to round {ROUNDS_FROM_ABOVE}", fontsize="medium")
        close.legend(fontsize="small")
    return figure


def _panels(figure: Figure, experiment: Experiment, along: str) -> Iterator[tuple[Any, str]]:
    (row,) = figure.subplots(squeeze=False, ncols=len(experiment.scores))
    for axes, score in zip(row, experiment.scores):
        axes.set(xlabel=along, ylabel=experiment.label(score))
        axes.grid(alpha=0.3)
        yield axes, score


def _band(axes: Any, rounds: Floats, seeds: Floats, style: str, colour: str, label: str) -> None:
    axes.plot(rounds, seeds.mean(axis=0), style, color=colour, lw=1.2, ms=4, label=label)
    axes.fill_between(rounds, seeds.min(axis=0), seeds.max(axis=0), color=colour, alpha=0.1, lw=0)


def _figure(rows: int, columns: int, title: str) -> Figure:
    figure = Figure(figsize=(PANEL_WIDTH * columns, PANEL_HEIGHT * rows), layout="constrained")
    figure.suptitle(title)
    return figure
