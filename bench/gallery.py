"""The gallery's models against one plain CVXPY problem each; it also draws their pictures in docs/images"""

import numpy as np
from matplotlib.figure import Figure

import dolo_ros
from bench.tools import SEEDS, table
from dolo_ros.files.floor_map import read_map
from dolo_ros.results.reports.chart import INK, colour
from dolo_ros.results.reports.walls import WALL
from testbed.folders import scratch
from testbed.gallery import (
    CONFIG,
    PRICES,
    ROOT,
    ROUTE,
    best_charging,
    best_dispatch,
    best_places,
    chain_of,
    held,
    link_lengths,
)


def generators(run: dolo_ros.Run, figure: Figure) -> tuple[float, str]:
    power, best, (left, right) = run.decision("power"), best_dispatch(), figure.subplots(1, 2, width_ratios=[2, 3])
    left.plot(np.arange(len(power)) + 1, power.sum(axis=1), color=colour(0), label="supply")
    left.axhline(2850, color=INK, linestyle="--", linewidth=1, label="demand")
    left.set(xlabel="Round", ylabel="Total power (MW)")
    right.bar(range(32), power[-1], color=colour(0), label="the fleet's last decisions")
    right.plot(best, "o", color=INK, markersize=3, label="central answer")
    right.set(xlabel="Generator", ylabel="Power (MW)")
    for axes in (left, right):
        axes.legend(frameon=False)
    off = np.abs(power - best).max(axis=1)
    return off[-1], f"within 0.1 MW from round {np.flatnonzero(off > 0.1)[-1] + 2}"


def chargers(run: dolo_ros.Run, figure: Figure) -> tuple[float, str]:
    power, (top, bottom) = run.decision("power"), figure.subplots(2, sharex=True, height_ratios=[1, 3])
    ends = np.append(PRICES[1:, 0] - 1, len(power)).astype(int)
    best, rounds = np.array([best_charging(run, t) for t in ends]), np.arange(len(power)) + 1
    top.plot(rounds, [held(PRICES, t) for t in rounds], color=INK)
    top.set(ylabel="Price", ylim=(0, 1))
    bottom.stackplot(rounds, power.T, colors=[colour(k) for k in range(power.shape[1])], alpha=0.75)
    bottom.axhline(40, color=INK, linestyle="--", linewidth=1, label="the cable's limit")
    bottom.plot(ends.repeat(best.shape[1]), best.cumsum(axis=1).ravel(), "o", color=INK, ms=3, label="central answer")
    bottom.set(xlabel="Round", ylabel="Power, stacked (kW)")
    bottom.legend(frameon=False, ncols=2, loc="upper right")
    total = power.sum(axis=1)
    return np.abs(power[ends - 1] - best).max(), f"{total.max():.1f} kW at most, {np.sum(total > 42)} rounds over 42"


def chain(run: dolo_ros.Run, figure: Figure) -> tuple[float, str]:
    floor, places = read_map(CONFIG / "maps/warehouse.yaml"), chain_of(run)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    left.contourf(
        *(floor.resolution * (np.arange(n) + 0.5) for n in floor.blocked.shape[::-1]),
        floor.blocked,
        [0.5, 1],
        colors=WALL,
    )
    left.plot(*places[-1].T, "--", color=INK, linewidth=1, label="the last chain")
    left.plot(*places[0, 0], "s", color=INK, label="base")
    left.plot(*ROUTE[:, 1:].T, "x", color=INK, label="the scout's goals")
    for k, (path, lengths) in enumerate(zip(run.positions.swapaxes(0, 1), link_lengths(run).T)):
        left.plot(*path.T, "-o", color=colour(k), markevery=[-1], markersize=8, zorder=3)
        right.plot(np.arange(len(lengths)) + 1, lengths, color=colour(k))
    left.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    left.legend(ncols=3, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1)
    right.axhline(run.settings["task"]["inputs"]["reach"], color=INK, linestyle="--", linewidth=1, label="reach")
    right.set(xlabel="Round", ylabel="Each robot's link towards the base (m)", ylim=(0, None))
    right.legend(frameon=False, loc="lower right")
    off = np.abs(run.decision("place")[-1] - best_places(run, len(places))).max()
    return off, f"the longest link was {link_lengths(run).max():.2f} m"


def main() -> None:
    rows = []
    for draw in (generators, chargers, chain):
        for seed in SEEDS:
            figure, name = Figure((8.5, 3.6), layout="constrained"), draw.__name__
            with scratch() as folder:
                run = dolo_ros.simulate(f"gallery/{name}", {"seed": seed, "record.regret": "none"}, out=folder)
                rows.append([name, seed, run.summary["verdict"], *draw(run, figure)])
            if seed == 0:
                figure.savefig(ROOT / f"docs/images/{name}.png", dpi=110)
    table(["model", "seed", "verdict", "furthest from the central answer", "on the way"], rows)
