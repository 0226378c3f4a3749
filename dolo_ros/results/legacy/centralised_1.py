"""Revision 1 of `centralised`, which projected on an edge's constraint by repeated linearisation."""

from functools import partial

from dolo_ros.laws.centralised import CentralisedDescent
from dolo_ros.laws.law import Brief
from dolo_ros.network.graph import Batch
from dolo_ros.results.legacy.admm_1.nearest_pair import nearest_half


class Centralised(CentralisedDescent):
    revision = 1

    def __init__(self, options: CentralisedDescent.Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.nearest = partial(nearest_half, brief.pairwise, brief.mirrored)
