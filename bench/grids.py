"""The default law on the generators of six power grids"""

from bench.tools import SEEDS, table
from testbed.grids import DEGREE_4, GRIDS, right_from


def main() -> None:
    cases = [(DEGREE_4, False, 4000), (DEGREE_4, True, 4000), ("ring", False, 20_000)]
    rows = (
        [
            name,
            *(max(right_from(name, graph, shares, seed, rounds) for seed in SEEDS) for graph, shares, rounds in cases),
        ]
        for name in GRIDS
    )
    table(["grid", "degree 4, MW", "degree 4, shares", "ring, MW"], rows)
