"""A folder of the UTIAS Multi-Robot Cooperative Localization and Mapping data set (MRCLAM)."""

import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError, warn
from dolo_ros.files.number_cells import MAX_MAGNITUDE
from dolo_ros.files.table import MAX_TABLE_BYTES
from dolo_ros.files.text import read_text, shown, unreadable

_BARCODES = "Barcodes.dat"
_LANDMARKS = "Landmark_Groundtruth.dat"
_KINDS = ("Measurement", "Groundtruth", "Odometry")
_MEASUREMENT_COLUMNS = ("time", "barcode", "range", "bearing")
_ROBOT_SUBJECTS = range(1, 6)  # even if a robot's own files are left out


@dataclass(frozen=True)
class Bearings:
    """Sightings of landmarks, each with the pose (x, y, yaw) from which it was made."""

    time: list[Decimal]
    robot: list[str]
    target: list[str]
    pose: Floats
    bearing: Floats
    range: Floats


@dataclass(frozen=True)
class Log:
    """All that one robot recorded. Each table is in order of its first column, which is the time."""

    subject: int
    odometry: Floats  # time, speed, turn rate
    sightings: Floats  # time, subject, range, bearing
    truth: Floats | None  # time, x, y, yaw


def input_files(folder: Path) -> list[Path]:
    """Every file that may be read."""
    files = _listing(folder)
    names = [_LANDMARKS, *(f"Robot{number}_{kind}.dat" for number in _robots(files) for kind in _KINDS)]
    present = [files[name.lower()] for name in names if name.lower() in files]
    return [_required(folder, files, _BARCODES), *present]


def read_logs(folder: Path) -> list[Log]:
    """A sighting of a barcode that is not listed is a misreading, and is left out."""
    files = _listing(folder)
    subjects = _subjects(_required(folder, files, _BARCODES))
    logs = []
    for number in _robots(files):
        measurements = _required(folder, files, f"Robot{number}_Measurement.dat")
        odometry = _required(folder, files, f"Robot{number}_Odometry.dat")
        seen = _in_time(measurements, _MEASUREMENT_COLUMNS, may_be_empty=True)
        seen = seen[np.isin(seen[:, 1], list(subjects))]
        seen[:, 1] = [subjects[barcode] for barcode in seen[:, 1].tolist()]
        truth = files.get(f"robot{number}_groundtruth.dat")
        wheels = _in_time(odometry, ("time", "forward velocity", "angular velocity"))
        logs.append(Log(int(number), wheels, seen, _track(truth) if truth else None))
    return logs


def read_bearings(folder: Path) -> Bearings:
    files = _listing(folder)
    robot_files = _robot_files(folder, files)
    landmarks = {
        barcode: subject
        for barcode, subject in _subjects(_required(folder, files, _BARCODES)).items()
        if subject not in _ROBOT_SUBJECTS and subject not in robot_files
    }
    times: list[Decimal] = []
    robots: list[str] = []
    targets: list[str] = []
    poses = []
    measured = []
    for robot, (measurement_file, pose_file) in robot_files.items():
        rows, pose = _posed_measurements(measurement_file, pose_file, barcodes=list(landmarks))
        times += [Decimal(repr(time)) for time in rows[:, 0].tolist()]  # repr restores the written digits
        robots += [str(robot)] * len(rows)
        targets += [str(landmarks[barcode]) for barcode in rows[:, 1].tolist()]
        poses.append(pose)
        measured.append(rows[:, 2:])
    if not times:
        raise InputError(f"{folder}: no robot sights a landmark of {_BARCODES} while its pose is known")
    ranges, bearings = np.concatenate(measured).T
    return Bearings(times, robots, targets, np.concatenate(poses), bearings, ranges)


def _posed_measurements(measurement_file: Path, pose_file: Path, barcodes: list[float]) -> tuple[Floats, Floats]:
    """One robot's measurements of these barcodes, and its pose at each."""
    rows, lines = _read_numbers(measurement_file, _MEASUREMENT_COLUMNS)
    wanted = np.isin(rows[:, 1], barcodes)
    rows = rows[wanted]
    poses = poses_at(rows[:, 0], _track(pose_file))
    known = ~np.isnan(poses[:, 0])
    if not known.all():
        line = np.array(lines)[wanted][~known][0]
        warn(
            f"{measurement_file}, line {line}: skipped {np.sum(~known)} of {len(known)} "
            f"sightings, made before or after the poses in {pose_file.name}"
        )
    return rows[known], poses[known]


def read_landmarks(folder: Path) -> tuple[list[str], Floats, list[int], Path]:
    """Each landmark's label, position and line, and the file that lists them."""
    path = _required(folder, _listing(folder), _LANDMARKS)
    rows, lines = _read_numbers(path, ("subject", "x", "y"), spare=2)  # for the deviations of x and y
    labels = [str(_whole(subject, path, line)) for subject, line in zip(rows[:, 0], lines)]
    return labels, rows[:, 1:], lines, path


def _listing(folder: Path) -> dict[str, Path]:
    try:
        return {path.name.lower(): path for path in sorted(folder.iterdir())}
    except (OSError, ValueError) as error:
        raise unreadable(folder, error) from None


def _required(folder: Path, files: dict[str, Path], name: str) -> Path:
    if name.lower() not in files:
        raise InputError(f"{folder}: lacks {name}; name a CSV file, or a whole MRCLAM folder")
    return files[name.lower()]


def _robots(files: dict[str, Path]) -> list[str]:
    matches = (re.fullmatch(r"robot([0-9]+)_measurement\.dat", name) for name in files)
    numbers = [match[1] for match in matches if match]
    return sorted(numbers, key=int) or ["1"]


def _robot_files(folder: Path, files: dict[str, Path]) -> dict[int, tuple[Path, Path]]:
    """Each robot's measurements and poses."""
    found = {}
    for number in _robots(files):
        measurements = _required(folder, files, f"Robot{number}_Measurement.dat")
        poses = _required(folder, files, f"Robot{number}_Groundtruth.dat")
        found[int(number)] = (measurements, poses)
    return found


def _subjects(path: Path) -> dict[float, int]:
    """The subject that wears each barcode."""
    subjects: dict[float, int] = {}
    rows, lines = _read_numbers(path, ("subject", "barcode"))
    for (number, barcode), line in zip(rows.tolist(), lines):
        subject = _whole(number, path, line)
        if subjects.setdefault(barcode, subject) != subject:
            raise InputError(
                f"{path}, line {line}: barcode {barcode:g} already belongs to subject "
                f"{subjects[barcode]}; list each barcode once"
            )
    return subjects


def _whole(subject: float, path: Path, line: int) -> int:
    if subject != int(subject):
        raise InputError(f"{path}, line {line}: subject is {subject:g}; it must be a whole number")
    return int(subject)


def poses_at(times: Floats, track: Floats) -> Floats:
    """Interpolated in a table of time, x, y and yaw; NaN outside it."""
    columns = [np.interp(times, track[:, 0], column, left=np.nan, right=np.nan) for column in track.T[1:]]
    return np.stack(columns, axis=-1)


def _track(path: Path) -> Floats:
    track = _in_time(path, ("time", "x", "y", "orientation"))
    return np.column_stack([track[:, :3], np.unwrap(track[:, 3])])


def _in_time(path: Path, columns: tuple[str, ...], may_be_empty: bool = False) -> Floats:
    rows, _ = _read_numbers(path, columns)
    if not (len(rows) or may_be_empty):
        what = "poses" if "x" in columns else "rows"
        raise InputError(f"{path}: holds no {what}; each line needs {', '.join(columns)}")
    return rows[np.lexsort(rows.T[::-1])]


def _read_numbers(path: Path, columns: tuple[str, ...], spare: int = 0) -> tuple[Floats, list[int]]:
    """The named columns, and each row's line. Up to `spare` more may follow them."""
    values: list[float] = []
    lines = []
    for line, text in enumerate(read_text(path, MAX_TABLE_BYTES).split("\n"), 1):
        cells = text.partition("#")[0].split()
        if not cells:
            continue
        try:
            fits = len(columns) <= len(cells) <= len(columns) + spare
            if not fits or "_" in "".join(cells):  # `float` would read 1_0 as 10
                raise ValueError
            values.extend(map(float, cells[: len(columns)]))
        except ValueError:
            raise InputError(
                f"{path}, line {line}: is {shown(text.strip())}; it needs the numbers {', '.join(columns)}"
            ) from None
        lines.append(line)
    rows = np.array(values).reshape(-1, len(columns))
    unusable = np.argwhere(~(np.abs(rows) <= MAX_MAGNITUDE))  # NaN too
    if len(unusable):
        row, column = unusable[0]
        raise InputError(
            f"{path}, line {lines[row]}: {columns[column]} is {rows[row, column]}; "
            f"it must be a number within {MAX_MAGNITUDE:g} of zero"
        )
    return rows, lines
