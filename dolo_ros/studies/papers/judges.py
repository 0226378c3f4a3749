"""The criteria by which a claim holds. Each reads one score, over the seeds, in a few groups of cases."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dolo_ros.studies.papers.results import Results
from dolo_ros.studies.sweeps.tables import mean_and_spread, rounded

# The papers make their claims in words, and these are the numbers that we take the words to mean.
NEAR_ZERO = 0.1  # of a curve's peak
CLEAR_FALL = 0.1  # from halfway to the end; a sum that grows as t^0.85 just passes
CLOSE = 0.25  # of the area under a curve
HARDLY = 0.1  # of the cases' mean
REMOVED = 0.01  # of what there was
MOST_SEEDS = 0.8  # four of five
STANDARD_ERRORS = 2.0  # the usual mark of a difference that is more than chance
SIMILAR_RATE = 2.0  # as a factor
SPEED_TOLERANCE = 0.02  # of the reference speed

MOST_GROUPS_SHOWN = 2  # more would not fit a table's cell


@dataclass(frozen=True)
class Verdict:
    held: bool | None  # None if the score does not exist
    figure: str


@dataclass(frozen=True)
class Evidence:
    """What one group of cases shows."""

    held: bool
    figure: str
    badness: float  # picks the group to show, where there are many


class Judge(ABC):
    """The claim holds only if it holds in every group. A group is one case, or the cases that it compares."""

    criterion: str

    def __init__(self, score: str, *groups: str | Sequence[str]) -> None:
        self.score = score
        self.groups = [(group,) if isinstance(group, str) else tuple(group) for group in groups]

    @abstractmethod
    def examine(self, results: Results, *cases: str) -> Evidence: ...

    def verdict(self, results: Results) -> Verdict:
        cases = [case for group in self.groups for case in group]
        diverged = [case for case in cases if case in results.diverged]
        if diverged:
            return Verdict(False, f"{diverged[0]}: diverged")
        if not all(np.isfinite(results.curves[case][self.score]).all() for case in cases):
            return Verdict(None, results.reasons.get(self.score, "the score is missing"))
        evidence = [self.examine(results, *group) for group in self.groups]
        passed = sum(each.held for each in evidence)
        if len(evidence) <= MOST_GROUPS_SHOWN:
            figure = "; ".join(each.figure for each in evidence)
        else:
            worst = max(evidence, key=lambda each: (not each.held, each.badness))
            figure = f"met in {passed} of {len(evidence)}; the worst is {worst.figure}"
        return Verdict(passed == len(evidence), figure)

    def _final(self, results: Results, case: str) -> str:
        return mean_and_spread(results.at(case, self.score))

    def _compared(self, results: Results, cases: Sequence[str]) -> str:
        return " against ".join(f"{case}: {self._final(results, case)}" for case in cases)


class Vanishes(Judge):
    criterion = f"ends at no more than {NEAR_ZERO:.0%} of its peak, or at or below zero"

    def examine(self, results: Results, *cases: str) -> Evidence:
        (case,) = cases
        curve = results.mean_curve(case, self.score)
        left = _share(curve[-1], np.abs(curve).max())
        figure = f"{case}: {self._final(results, case)}, {left:.1%} of the peak"
        return Evidence(left <= NEAR_ZERO, figure, left)


class Falls(Judge):
    criterion = f"ends at least {CLEAR_FALL:.0%} below its value halfway, or at or below zero"

    def examine(self, results: Results, *cases: str) -> Evidence:
        (case,) = cases
        halfway = results.at(case, self.score, results.rounds[-1] / 2)
        end = results.at(case, self.score).mean()
        held = end <= max(0, (1 - CLEAR_FALL) * halfway.mean())
        figure = f"{case}: from {mean_and_spread(halfway)} to {self._final(results, case)}"
        return Evidence(bool(held), figure, _share(end, abs(halfway.mean())))


class Lower(Judge):
    criterion = f"the first ends lower than the second, in the mean and in {MOST_SEEDS:.0%} of the seeds"

    def examine(self, results: Results, *cases: str) -> Evidence:
        first, second = (results.at(case, self.score) for case in cases)
        lower = first < second
        held = first.mean() < second.mean() and lower.mean() >= MOST_SEEDS
        figure = f"{self._compared(results, cases)}, lower in {lower.sum()} of {len(lower)} seeds"
        return Evidence(bool(held), figure, -lower.mean())


class LowerOnAverage(Judge):
    criterion = f"seed by seed, the first ends lower by a mean of at least {STANDARD_ERRORS:g} standard errors"

    def examine(self, results: Results, *cases: str) -> Evidence:
        first, second = (results.at(case, self.score) for case in cases)
        gain = second - first
        error = gain.std(ddof=1) / math.sqrt(len(gain)) if len(gain) > 1 else math.inf
        held = gain.mean() > STANDARD_ERRORS * error
        figure = f"{self._compared(results, cases)}, lower by {mean_and_spread(gain)}"
        return Evidence(bool(held), figure, -gain.mean())


class Close(Judge):
    criterion = f"the area between the two curves is at most {CLOSE:.0%} of that under the second"

    def examine(self, results: Results, *cases: str) -> Evidence:
        first, second = (results.mean_curve(case, self.score) for case in cases)
        gap = _share(np.abs(first - second).sum(), np.abs(second).sum())
        figure = f"{self._compared(results, cases)}, area {gap:.1%}"
        return Evidence(gap <= CLOSE, figure, gap)


class Removed(Judge):
    criterion = f"the first ends at no more than {REMOVED:.0%} of the second, which is above zero"

    def examine(self, results: Results, *cases: str) -> Evidence:
        first, second = (results.at(case, self.score).mean() for case in cases)
        held = second > 0 and first <= REMOVED * second
        return Evidence(bool(held), self._compared(results, cases), _share(first, second))


class Alike(Judge):
    def __init__(self, score: str, *groups: Sequence[str], rounds: Sequence[int]) -> None:
        super().__init__(score, *groups)
        self.rounds = rounds
        listed = " and ".join(f"{t:,}" for t in rounds)
        self.criterion = f"in rounds {listed}, the cases span at most {HARDLY:.0%} of their mean"

    def examine(self, results: Results, *cases: str) -> Evidence:
        spans = []
        figures = []
        for t in self.rounds:
            values = sorted((results.at(case, self.score, t) for case in cases), key=np.mean)
            lowest = values[0]
            highest = values[-1]
            span = _share(highest.mean() - lowest.mean(), abs(float(np.mean(values))))
            spans.append(span)
            figures.append(f"round {t:,}: {mean_and_spread(lowest)} to {mean_and_spread(highest)}, span {span:.1%}")
        return Evidence(max(spans) <= HARDLY, "; ".join(figures), max(spans))


class Settles(Judge):
    def __init__(self, score: str, *cases: str, by: int) -> None:
        super().__init__(score, *cases)
        self.by = by
        self.criterion = f"from round {by} on, stays within {NEAR_ZERO:.0%} of its peak"

    def examine(self, results: Results, *cases: str) -> Evidence:
        (case,) = cases
        settled = _settling_round(results, case, self.score)
        at_first = mean_and_spread(results.at(case, self.score, 1))
        when_due = mean_and_spread(results.at(case, self.score, self.by))
        figure = f"{at_first} at first, {when_due} in round {self.by}; {_when(settled)}"
        return Evidence(settled <= self.by, figure, settled)


class SameRate(Judge):
    criterion = (
        f"the rounds that the two need to stay within {NEAR_ZERO:.0%} of their peaks "
        f"differ by a factor of at most {SIMILAR_RATE:g}"
    )

    def examine(self, results: Results, *cases: str) -> Evidence:
        settled = [_settling_round(results, case, self.score) for case in cases]
        factor = max(settled) / min(settled) if math.isfinite(max(settled)) else math.inf
        figure = "; ".join(
            f"{case}: {_when(t)}, and ends at {self._final(results, case)}" for case, t in zip(cases, settled)
        )
        return Evidence(factor <= SIMILAR_RATE, figure, factor)


class AtReferenceSpeed(Judge):
    criterion = f"every vehicle ends within {SPEED_TOLERANCE:.0%} of the reference speed, in every seed"

    def examine(self, results: Results, *cases: str) -> Evidence:
        (case,) = cases
        worst = float(results.at(case, self.score).max())
        figure = f"{case}: {self._final(results, case)}, at most {rounded(100 * worst)}%"
        return Evidence(worst <= SPEED_TOLERANCE, figure, worst)


def _share(part: float, whole: float) -> float:
    if whole:
        return float(part / whole)
    return math.inf if part > 0 else 0.0


def _settling_round(results: Results, case: str, score: str) -> float:
    curve = results.mean_curve(case, score)
    above = np.flatnonzero(curve > NEAR_ZERO * np.abs(curve).max())
    first = above[-1] + 1 if len(above) else 0
    return float(results.rounds[first]) if first < len(curve) else math.inf


def _when(settled: float) -> str:
    return f"settles in round {settled:,.0f}" if math.isfinite(settled) else "does not settle"
