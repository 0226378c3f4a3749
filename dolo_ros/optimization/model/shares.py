"""The fleet's total of each share and its bounds, in the user's own units, for a report."""

from typing import TYPE_CHECKING

import numpy as np

from dolo_ros.common.arrays import Floats

if TYPE_CHECKING:  # CVXPY takes a second to import
    from dolo_ros.optimization.model.fleet import FleetModel


class Shares:
    def __init__(self, fleet: "FleetModel", most: int) -> None:
        names, self._bounds = list(dict.fromkeys(each.name for each in fleet.sums))[:most], []
        for bounded in (each for each in fleet.sums if each.name in names):
            members = [part for part in fleet.parts if bounded.name in part.said.shares]
            bound = members[0].said.shares[bounded.name].bounds[bounded.word]
            self._bounds.append((bounded, members, members[0].formula([bound])))

    def at(self, data: Floats, x: Floats) -> dict[str, Floats]:
        """(rounds, entries) by `total:NAME`, `at_most:NAME` and so on. NaN while a member is absent."""
        absent, found = np.isnan(data.sum(axis=2) + x.sum(axis=2)), {}
        data, x = np.nan_to_num(data), np.nan_to_num(x)
        for bounded, members, formula in self._bounds:
            agents, first = [part.said.index for part in members], members[0]
            bound = formula(first.point(data[:, agents[0]], x[:, agents[0]])) + np.zeros(len(bounded.rows))
            beyond = sum(
                part.terms(part.point(data[:, agent], x[:, agent]))[:, np.isin(part.rows, bounded.rows)]
                for agent, part in zip(agents, members)
            )
            total = bound - beyond if bounded.word == "at_least" else bound + beyond
            found[f"total:{bounded.name}"] = np.where(absent[:, agents].any(axis=1)[:, None], np.nan, total)
            found[f"{bounded.word}:{bounded.name}"] = np.where(absent[:, agents[:1]], np.nan, bound)
        return found
