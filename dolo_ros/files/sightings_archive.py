"""Sightings as an .npz file, which is what a run folder keeps of a bag."""

import json
from pathlib import Path

import numpy as np

from dolo_ros.common.errors import InputError
from dolo_ros.files.archive import read_arrays
from dolo_ros.files.sightings import Sightings

SUFFIX = ".sightings.npz"
_COLUMNS = ("time", "robot", "target", "origin", "direction", "range")


def write_archive(path: Path, sightings: Sightings) -> None:
    labels = np.frombuffer(json.dumps([sightings.robots, sightings.targets]).encode(), np.uint8)
    np.savez(path, labels=labels, epoch=[sightings.epoch], **{name: getattr(sightings, name) for name in _COLUMNS})


def read_archive(path: Path) -> Sightings:
    arrays = read_arrays(path, finite=False)
    try:
        robots, targets = (tuple(map(str, labels)) for labels in json.loads(arrays["labels"].tobytes()))
        time, origin, direction, ranges = (arrays[name].astype(float) for name in ("time", *_COLUMNS[3:]))
        robot, target = (arrays[name].astype(np.int64, casting="safe") for name in ("robot", "target"))
        if (
            time.shape == robot.shape == target.shape == ranges.shape == (len(time),)
            and origin.shape == direction.shape in ((len(time), 2), (len(time), 3))
            and all(np.isfinite(column).all() for column in (time, origin, direction))
            and time[0] == 0 <= np.diff(time).min(initial=0)
            and np.array_equal(np.unique(robot), np.arange(len(robots)))
            and 0 <= target.min() <= target.max() < len(targets)
        ):
            return Sightings(time, robot, target, origin, direction, ranges, robots, targets, float(arrays["epoch"][0]))
    except (LookupError, TypeError, ValueError, RecursionError):
        pass
    raise InputError(f"{path}: does not hold sightings as a run keeps them from a bag; name the bag itself")
