"""The fleet's total of each share and its bounds, in the user's own units, for a report."""

from typing import TYPE_CHECKING

import numpy as np

from dolo_ros.common.arrays import Floats

if TYPE_CHECKING:  # CVXPY takes a second to import
    from dolo_ros.optimization.model.fleet import FleetModel
    from dolo_ros.optimization.model.subproblem import Subproblem, Sum


class Shares:
    def __init__(self, fleet: "FleetModel", most: int) -> None:
        names = list(dict.fromkeys(each.name for each in fleet.sums))[:most]
        self._bounds = []
        for bounded in fleet.sums:
            if bounded.name in names:
                members = fleet.members_of(bounded)
                first = members[0]  # all state the same bound
                self._bounds.append((bounded, members, first.formula([first.bound_of(bounded)])))

    def at(self, data: Floats, x: Floats) -> dict[str, Floats]:
        """(rounds, entries) by `total:NAME`, `at_most:NAME` and so on. NaN while a member is absent."""
        absent = np.isnan(data.sum(axis=2) + x.sum(axis=2))
        data = np.nan_to_num(data)
        x = np.nan_to_num(x)
        series = {}
        for bounded, members, bound_formula in self._bounds:
            first = members[0]
            bound = bound_formula(first.point(data[:, first.index], x[:, first.index]))
            bound = bound + np.zeros(len(bounded.rows))  # one number may bound every entry
            beyond = sum(_term(part, bounded, data, x) for part in members)
            total = bound - beyond if bounded.word == "at_least" else bound + beyond

            member_absent = absent[:, [part.index for part in members]]
            series[f"total:{bounded.name}"] = np.where(member_absent.any(axis=1)[:, None], np.nan, total)
            series[f"{bounded.word}:{bounded.name}"] = np.where(member_absent[:, :1], np.nan, bound)
        return series


def _term(part: "Subproblem", bounded: "Sum", data: Floats, x: Floats) -> Floats:
    terms = part.terms(part.point(data[:, part.index], x[:, part.index]))
    return terms[:, np.isin(part.rows, bounded.rows)]
