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
    columns = {name: getattr(sightings, name) for name in _COLUMNS}
    np.savez(path, labels=labels, epoch=[sightings.epoch], **columns)


def read_archive(path: Path) -> Sightings:
    arrays = read_arrays(path, finite=False)
    try:
        sightings = _as_sightings(arrays)
        if _has_right_shapes(sightings) and _has_right_values(sightings):
            return sightings
    except (LookupError, TypeError, ValueError, RecursionError):
        pass
    raise InputError(f"{path}: does not hold sightings as a run keeps them from a bag; name the bag itself")


def _as_sightings(arrays: dict[str, np.ndarray]) -> Sightings:
    robots, targets = json.loads(arrays["labels"].tobytes())
    return Sightings(
        time=arrays["time"].astype(float),
        robot=arrays["robot"].astype(np.int64, casting="safe"),
        target=arrays["target"].astype(np.int64, casting="safe"),
        origin=arrays["origin"].astype(float),
        direction=arrays["direction"].astype(float),
        range=arrays["range"].astype(float),
        robots=tuple(map(str, robots)),
        targets=tuple(map(str, targets)),
        epoch=float(arrays["epoch"][0]),
    )


def _has_right_shapes(seen: Sightings) -> bool:
    count = len(seen.time)
    if any(column.shape != (count,) for column in (seen.time, seen.robot, seen.target, seen.range)):
        return False
    return seen.origin.shape == seen.direction.shape and seen.origin.shape in ((count, 2), (count, 3))


def _has_right_values(seen: Sightings) -> bool:
    if not all(np.isfinite(column).all() for column in (seen.time, seen.origin, seen.direction)):
        return False
    in_order_from_zero = seen.time[0] == 0 and (np.diff(seen.time) >= 0).all()
    every_robot_sees = np.array_equal(np.unique(seen.robot), np.arange(len(seen.robots)))
    targets_exist = seen.target.min() >= 0 and seen.target.max() < len(seen.targets)
    return bool(in_order_from_zero and every_robot_sees and targets_exist)
