"""The criteria by which a claim holds. Each reads one score, over the seeds, in a few groups of cases."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dolo_ros.studies.papers.results import Results
from dolo_ros.studies.sweeps.tables import mean_and_spread, rounded

NEAR_ZERO = 0.1  # of a curve's peak
CLEAR_FALL = 0.1  # from halfway to the end; a sum that grows as t^0.85 just passes
CLOSE = 0.25
HARDLY = 0.1
REMOVED = 0.01
MOST_SEEDS = 0.8
STANDARD_ERRORS = 2.0
SIMILAR_RATE = 2.0  # as a factor
SPEED_TOLERANCE = 0.02
MOST_GROUPS_SHOWN = 2


@dataclass(frozen=True)
class Verdict:
    held: bool | None  # None if the score does not exist
    figure: str


@dataclass(frozen=True)
class Finding:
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
    def examine(self, results: Results, *cases: str) -> Finding: ...

    def verdict(self, results: Results) -> Verdict:
        cases = [case for group in self.groups for case in group]
        if diverged := [case for case in cases if case in results.diverged]:
            return Verdict(False, f"{diverged[0]}: diverged")
        if not all(np.isfinite(results.curves[case][self.score]).all() for case in cases):
            return Verdict(None, results.reasons.get(self.score, "the score is missing"))
        findings = [self.examine(results, *group) for group in self.groups]
        passed = sum(finding.held for finding in findings)
        if len(findings) <= MOST_GROUPS_SHOWN:
            figure = "; ".join(finding.figure for finding in findings)
        else:
            worst = max(findings, key=lambda finding: (not finding.held, finding.badness))
            figure = f"met in {passed} of {len(findings)}; the worst is {worst.figure}"
        return Verdict(passed == len(findings), figure)

    def _final(self, results: Results, case: str) -> str:
        return mean_and_spread(results.at(case, self.score))


class Vanishes(Judge):
    criterion = f"ends at no more than {NEAR_ZERO:.0%} of its peak, or at or below zero"

    def examine(self, results: Results, *cases: str) -> Finding:
        (case,) = cases
        curve = results.mean_curve(case, self.score)
        left = _share(curve[-1], np.abs(curve).max())
        figure = f"{case}: {self._final(results, case)}, {left:.1%} of the peak"
        return Finding(left <= NEAR_ZERO, figure, left)


class Falls(Judge):
    criterion = f"ends at least {CLEAR_FALL:.0%} below its value halfway, or at or below zero"

    def examine(self, results: Results, *cases: str) -> Finding:
        (case,) = cases
        halfway = results.at(case, self.score, results.rounds[-1] / 2)
        end = results.at(case, self.score).mean()
        held = end <= max(0, (1 - CLEAR_FALL) * halfway.mean())
        figure = f"{case}: from {mean_and_spread(halfway)} to {self._final(results, case)}"
        return Finding(bool(held), figure, _share(end, abs(halfway.mean())))


class Lower(Judge):
    criterion = f"the first ends lower than the second, in the mean and in {MOST_SEEDS:.0%} of the seeds"

    def examine(self, results: Results, *cases: str) -> Finding:
        first, second = (results.at(case, self.score) for case in cases)
        lower = first < second
        against = " against ".join(f"{case}: {self._final(results, case)}" for case in cases)
        held = first.mean() < second.mean() and lower.mean() >= MOST_SEEDS
        return Finding(bool(held), f"{against}, lower in {lower.sum()} of {len(lower)} seeds", -lower.mean())


class LowerOnAverage(Judge):
    criterion = f"seed by seed, the first ends lower by a mean of at least {STANDARD_ERRORS:g} standard errors"

    def examine(self, results: Results, *cases: str) -> Finding:
        first, second = (results.at(case, self.score) for case in cases)
        gain = second - first
        error = gain.std(ddof=1) / math.sqrt(len(gain)) if len(gain) > 1 else math.inf
        against = " against ".join(f"{case}: {self._final(results, case)}" for case in cases)
        figure = f"{against}, lower by {mean_and_spread(gain)}"
        return Finding(bool(gain.mean() > STANDARD_ERRORS * error), figure, -gain.mean())


class Close(Judge):
    criterion = f"the area between the two curves is at most {CLOSE:.0%} of that under the second"

    def examine(self, results: Results, *cases: str) -> Finding:
        first, second = (results.mean_curve(case, self.score) for case in cases)
        gap = _share(np.abs(first - second).sum(), np.abs(second).sum())
        against = " against ".join(f"{case}: {self._final(results, case)}" for case in cases)
        return Finding(gap <= CLOSE, f"{against}, area {gap:.1%}", gap)


class Removed(Judge):
    criterion = f"the first ends at no more than {REMOVED:.0%} of the second, which is above zero"

    def examine(self, results: Results, *cases: str) -> Finding:
        first, second = (results.at(case, self.score).mean() for case in cases)
        against = " against ".join(f"{case}: {self._final(results, case)}" for case in cases)
        return Finding(bool(second > 0 and first <= REMOVED * second), against, _share(first, second))


class Alike(Judge):
    def __init__(self, score: str, *groups: Sequence[str], rounds: Sequence[int]) -> None:
        super().__init__(score, *groups)
        self.rounds = rounds
        listed = " and ".join(f"{t:,}" for t in rounds)
        self.criterion = f"in rounds {listed}, the cases span at most {HARDLY:.0%} of their mean"

    def examine(self, results: Results, *cases: str) -> Finding:
        spans, figures = [], []
        for t in self.rounds:
            values = sorted((results.at(case, self.score, t) for case in cases), key=np.mean)
            spans.append(_share(values[-1].mean() - values[0].mean(), abs(float(np.mean(values)))))
            figures.append(
                f"round {t:,}: {mean_and_spread(values[0])} to {mean_and_spread(values[-1])}, span {spans[-1]:.1%}"
            )
        return Finding(max(spans) <= HARDLY, "; ".join(figures), max(spans))


class Settles(Judge):
    def __init__(self, score: str, *cases: str, by: int) -> None:
        super().__init__(score, *cases)
        self.by = by
        self.criterion = f"from round {by} on, stays within {NEAR_ZERO:.0%} of its peak"

    def examine(self, results: Results, *cases: str) -> Finding:
        (case,) = cases
        settled = _settling_round(results, case, self.score)
        figure = (
            f"{mean_and_spread(results.at(case, self.score, 1))} at first, "
            f"{mean_and_spread(results.at(case, self.score, self.by))} in round {self.by}; {_when(settled)}"
        )
        return Finding(settled <= self.by, figure, settled)


class SameRate(Judge):
    criterion = (
        f"the rounds that the two need to stay within {NEAR_ZERO:.0%} of their peaks "
        f"differ by a factor of at most {SIMILAR_RATE:g}"
    )

    def examine(self, results: Results, *cases: str) -> Finding:
        settled = [_settling_round(results, case, self.score) for case in cases]
        factor = max(settled) / min(settled) if math.isfinite(max(settled)) else math.inf
        figure = "; ".join(
            f"{case}: {_when(t)}, and ends at {self._final(results, case)}" for case, t in zip(cases, settled)
        )
        return Finding(factor <= SIMILAR_RATE, figure, factor)


class AtReferenceSpeed(Judge):
    criterion = f"every vehicle ends within {SPEED_TOLERANCE:.0%} of the reference speed, in every seed"

    def examine(self, results: Results, *cases: str) -> Finding:
        (case,) = cases
        worst = float(results.at(case, self.score).max())
        figure = f"{case}: {self._final(results, case)}, at most {rounded(100 * worst)}%"
        return Finding(worst <= SPEED_TOLERANCE, figure, worst)


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else (math.inf if part > 0 else 0.0)


def _settling_round(results: Results, case: str, score: str) -> float:
    curve = results.mean_curve(case, score)
    above = np.flatnonzero(curve > NEAR_ZERO * np.abs(curve).max())
    first = above[-1] + 1 if len(above) else 0
    return float(results.rounds[first]) if first < len(curve) else math.inf


def _when(settled: float) -> str:
    return f"settles in round {settled:,.0f}" if math.isfinite(settled) else "does not settle"
