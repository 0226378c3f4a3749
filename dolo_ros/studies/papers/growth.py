"""How a score grows with the horizon T, and whether that is within a theorem's bound."""

import math
from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.studies.papers.judges import Evidence, Judge
from dolo_ros.studies.papers.results import Results
from dolo_ros.studies.sweeps.tables import mean_and_spread

LEEWAY = 0.05  # a bound that is met exactly is fitted a little above it half of the time
FEWEST_HORIZONS = 3  # any two points lie on a line


@dataclass(frozen=True)
class Fit:
    exponent: float
    spread: float  # the standard error, by leaving out each seed in turn; NaN with one seed

    def __str__(self) -> str:
        if math.isnan(self.spread):
            return f"{self.exponent:.2f}"
        return f"{self.exponent:.2f} ± {self.spread:.2f}"


def fit(horizons: Floats, totals: Floats) -> Fit | None:
    """The slope of log mean against log T, since the theorems bound expectations. `totals` is (seeds, horizons).

    Horizons at which the mean is not above zero have no logarithm, and are left out.
    """
    seeds = len(totals)
    one_left_out = [np.delete(totals, seed, axis=0) for seed in range(seeds)] if seeds > 1 else []
    means = np.array([each.mean(axis=0) for each in (totals, *one_left_out)])
    kept = (means > 0).all(axis=0)
    if kept.sum() < FEWEST_HORIZONS:
        return None
    slopes, _ = np.polyfit(np.log(horizons[kept]), np.log(means[:, kept]).T, deg=1)
    spread = float(slopes[1:].std() * math.sqrt(seeds - 1)) if one_left_out else math.nan
    return Fit(float(slopes[0]), spread)


class Grows(Judge):
    """A poor start at short horizons flattens the whole fit, so the longest horizons must pass on their own too."""

    def __init__(self, score: str, case: str, proven: float) -> None:
        super().__init__(score, case)
        self.proven = proven
        self.criterion = (
            f"the exponent is at most {proven:g} + {LEEWAY:g}, over all horizons and over the {FEWEST_HORIZONS} "
            "longest; or the score ends at or below zero"
        )

    def examine(self, results: Results, *cases: str) -> Evidence:
        (case,) = cases
        totals = results.curves[case][self.score]
        last = results.at(case, self.score)
        ending = f"{mean_and_spread(last)} at T = {results.rounds[-1]:,.0f}"
        if last.mean() <= 0:
            return Evidence(True, f"{ending}, so there is no growth to fit", 0)
        whole = fit(results.rounds, totals)
        late = fit(results.rounds[-FEWEST_HORIZONS:], totals[:, -FEWEST_HORIZONS:])
        if whole is None or late is None:
            return Evidence(False, f"{ending}, but too few horizons are above zero for a fit", math.inf)
        steepest = max(whole.exponent, late.exponent)
        figure = f"T^{whole}, and T^{late} from T = {results.rounds[-FEWEST_HORIZONS]:,.0f}"
        return Evidence(steepest <= self.proven + LEEWAY, figure, steepest)


class EndsAtZero(Judge):
    criterion = "is zero at the longest horizon, in every seed"

    def examine(self, results: Results, *cases: str) -> Evidence:
        (case,) = cases
        last = results.at(case, self.score)
        ending = f"{mean_and_spread(last)} at T = {results.rounds[-1]:,.0f}"
        figure = f"{ending}; zero in {np.count_nonzero(last <= 0)} of {len(last)} seeds"
        return Evidence(bool(last.max() <= 0), figure, float(last.max()))
