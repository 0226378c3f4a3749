"""The scores of a run so far, fed a block of rounds at a time."""

import math
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, dot, norm, ratio
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.costs import Cost, NoComparator
from dolo_ros.parts.record import Record
from dolo_ros.parts.scores import MAIN_SCORES, TABLE, score_named
from dolo_ros.results.scores.bodies import BodyScores
from dolo_ros.results.scores.comparators import AllRows, best_each_round, best_fixed
from dolo_ros.results.scores.delayed import Delayed, delayed_rows
from dolo_ros.results.scores.estimates import EstimateScores
from dolo_ros.results.scores.stoppages import Stoppages
from dolo_ros.results.scores.violation import Violation

RELATIVE_TO = {"relative_regret": "static_regret", "relative_violation": "violation"}
SUMMING_UP = {"min": np.fmin.accumulate, "max": np.fmax.accumulate}


class Scorer:
    """A score that does not exist is NaN in the columns, and null in the summary with a reason beside it."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.task = scenario.task
        self.violation = Violation(scenario)
        self.bodies = BodyScores(scenario)
        self.stoppages = Stoppages(scenario)
        self.estimates = EstimateScores(scenario)
        self.measures = {**self.task.measures, **self.bodies.measures, **self.estimates.measures}
        self.fixed: Floats | None = None
        self.delayed_fixed: Floats | None = None
        self.rounds = 0
        self.latest: dict[str, float] = {}
        self.reasons = self._reasons_known_ahead()
        self._size_in_round_1: dict[str, float] = {}
        self._last_best: Floats | None = None
        self._delayed = Delayed(self.task) if self.task.max_lag else None
        self._delayed_violation = Violation(scenario) if self.task.max_lag else None

    def _reasons_known_ahead(self) -> dict[str, str]:
        scenario = self.scenario
        reasons = {f"{kind}_regret": reason for kind, reason in self.task.no_regret.items()}
        for kind in ("static", "dynamic"):
            if scenario.record.regret not in ("both", kind):
                reasons[f"{kind}_regret"] = "not asked for"
        if scenario.closed_loop:
            cause = "where the robots go" if scenario.body else "the plant's states"
            reasons.setdefault("static_regret", f"the costs depend on {cause}, so are not known ahead")
        if "error" not in self.measures:
            reasons["error"] = "there is no truth to compare with"
        return reasons

    @property
    def columns(self) -> list[str]:
        names = [*MAIN_SCORES, *self.measures, "distance", "path_length", *RELATIVE_TO]
        if self.task.kind != "coupled":
            names.append("edge_violation")
        if self.task.max_lag:
            names += ["delayed_regret", "delayed_violation"]
        names.append("absent")
        return list(dict.fromkeys(names))

    @property
    def wants_fixed(self) -> bool:
        return "static_regret" not in self.reasons

    def find_fixed(self, all_rows: AllRows) -> None:
        """Call before the first block. Without it, static regret stays unknown."""
        self.fixed = self.delayed_fixed = None
        if not self.wants_fixed:
            return
        try:
            self.fixed = self.delayed_fixed = best_fixed(self.scenario, all_rows)
            # Coupled terms from different rounds need not be feasible together.
            if self._delayed and self.task.kind == "pairwise":
                self.delayed_fixed = best_fixed(self.scenario, delayed_rows(self.task, all_rows))
        except NoComparator as reason:
            self.fixed = self.delayed_fixed = None
            self.reasons["static_regret"] = str(reason)

    def share_fixed(self, other: "Scorer") -> None:
        self.fixed = other.fixed
        self.delayed_fixed = other.delayed_fixed
        if not other.wants_fixed:
            self.reasons["static_regret"] = other.reasons["static_regret"]

    def forget_fixed(self) -> None:
        """For a run cut short: the best fixed decisions of the planned run are not those of the part played."""
        self.reasons.setdefault("static_regret", "the run was cut short, and its comparator is for the whole run")
        for score in TABLE:
            if score.against_best_fixed:
                self.latest.pop(score.name, None)

    def add(self, rounds: Ints, data: Floats, decisions: Floats, record: Record) -> dict[str, Floats]:
        present = ~np.isnan(decisions[..., 0])
        x = decisions
        observed = np.ones(len(rounds), dtype=bool)  # the rounds in which every agent's row is known
        if not present.all():
            observed[:] = ~np.isnan(data).any(axis=(1, 2))
            x = np.nan_to_num(decisions)
            data = np.nan_to_num(data)
        self.stoppages.add(rounds, record)
        cost = self.task.cost(data)
        paid = self._paid(cost, x, present)
        scores = {
            "cost": self._so_far("cost", paid.sum(axis=1)),
            "absent": self._so_far("absent", (~present).sum(axis=1)),
            **self._regret("static_regret", self.fixed, cost, paid, present),
            **self._delayed_scores(rounds, data, x, present),
            **self._dynamic(data, x, paid, present, observed),
            **self.violation.add(data, x, present),
            **self._measures(rounds, data, decisions, record),
        }
        scores |= self._relative(rounds, scores)
        unknown = np.full(len(rounds), np.nan)
        scores = {name: scores.get(name, unknown) for name in self.columns}
        self.rounds = int(rounds[-1])
        self.latest = {name: float(values[-1]) for name, values in scores.items()}
        return scores

    def _paid(self, cost: Cost, x: Floats, present: Bools) -> Floats:
        paid = cost.value(x)
        if self.task.regulariser:
            paid = paid + self.task.regulariser.value(x)
        return paid * present

    def _so_far(self, name: str, each_round: Floats) -> Floats:
        return self.latest.get(name, 0.0) + np.cumsum(each_round)

    def _regret(self, name: str, fixed: Floats | None, cost: Cost, paid: Floats, present: Bools) -> dict[str, Floats]:
        if fixed is None:
            return {}
        in_every_round = np.broadcast_to(fixed, (len(paid), *fixed.shape))
        regret = paid - self._paid(cost, in_every_round, present)
        return {name: self._so_far(name, regret.sum(axis=1))}

    def _delayed_scores(self, rounds: Ints, data: Floats, x: Floats, present: Bools) -> dict[str, Floats]:
        if self._delayed is None or self._delayed_violation is None:
            return {}
        data, x, present = self._delayed(rounds, data, x, present)
        cost = self.task.cost(data)
        paid = self._paid(cost, x, present)
        scores = self._regret("delayed_regret", self.delayed_fixed, cost, paid, present)
        scores["delayed_violation"] = self._delayed_violation.add(data, x, present)["violation"]
        return scores

    def _dynamic(self, data: Floats, x: Floats, paid: Floats, present: Bools, observed: Bools) -> dict[str, Floats]:
        if "dynamic_regret" in self.reasons:
            return {}
        best = np.array(x)  # a round with a row missing has no optimum, and adds no regret
        try:
            if observed.any():
                best[observed] = best_each_round(self.scenario, data[observed])
        except NoComparator as reason:
            self.reasons["dynamic_regret"] = str(reason)
            return {}
        regret = (paid - self._paid(self.task.cost(data), best, present)).sum(axis=1)
        scores = {"dynamic_regret": self._so_far("dynamic_regret", regret)}
        if self.task.unique_optimum:
            squares = (dot(x - best, x - best) * present).sum(axis=1)
            compared = np.where(observed, present.sum(axis=1), 0)
            scores["distance"] = np.sqrt(ratio(squares, compared, np.nan))
            scores["path_length"] = self._so_far("path_length", self._moves(best, observed))
        return scores

    def _moves(self, best: Floats, observed: Bools) -> Floats:
        """How far the agents' optima moved into each round, from the last that had one."""
        moves = np.zeros(len(best))
        path = best[observed]
        if len(path):
            before = path[:1] if self._last_best is None else self._last_best
            moves[observed] = norm(np.diff(path, axis=0, prepend=before)).sum(axis=1)
            self._last_best = path[-1:]
        return moves

    def _measures(self, rounds: Ints, data: Floats, decisions: Floats, record: Record) -> dict[str, Floats]:
        scores = {name: np.asarray(values, dtype=float) for name, values in self.task.measure(data, decisions).items()}
        scores |= self.bodies.add(rounds, data, decisions, record)
        scores |= self.estimates.add(rounds, data, decisions, record)
        for name, rule in self.measures.items():
            if rule in SUMMING_UP:
                with_earlier = np.append(self.latest.get(name, np.nan), scores[name])
                scores[name] = SUMMING_UP[rule](with_earlier)[1:]
        return scores

    def _relative(self, rounds: Ints, scores: dict[str, Floats]) -> dict[str, Floats]:
        """Yan and Cao's measures: the mean so far, over the size of round 1's value."""
        relative = {}
        for name, source in RELATIVE_TO.items():
            if source not in scores:
                continue
            first = self._size_in_round_1.setdefault(name, abs(scores[source][0]))
            if first:
                relative[name] = scores[source] / (rounds * first)
        return relative

    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {}
        for name in self.columns:
            value = self.latest.get(name, math.nan)
            score = score_named(name)
            if math.isfinite(value):
                summary[name] = int(value) if score.count else value
                continue
            summary[name] = None
            if score.main:
                summary[f"{name}_reason"] = self.reasons.get(name, "the run ended before it was known")
        if absent := summary["absent"]:
            summary["absent_note"] = f"the scores lack {absent:,} agent-rounds, in which an agent was absent or unheard"
        return {**summary, **self.task.facts(), **self.bodies.facts}
