"""Safety under random loss, delay, partitions, deaths and restarts"""

import os
from multiprocessing import Pool

import numpy as np

from bench.tools import table
from testbed.schedules import play


def main(count: int = 10_000) -> None:
    with Pool(os.cpu_count()) as pool:
        least, driven, deaths = np.array(pool.map(play, range(count), 20)).T
    header = [
        "schedules",
        "too near",
        "least distance, in separations",
        "came within 1% of it",
        "mean distance driven",
        "deaths",
    ]
    table(
        header,
        [
            [
                count,
                int((least < 1).sum()),
                f"{least.min():.9f}",
                int((least < 1.01).sum()),
                driven.mean(),
                int(deaths.sum()),
            ]
        ],
    )
    print("Seeds that came too near:", np.flatnonzero(least < 1).tolist() or "none")
