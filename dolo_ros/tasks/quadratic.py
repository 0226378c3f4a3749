"""The user's own problem, from an .npz file."""

from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.common.limits import MAX_DELAY
from dolo_ros.common.settings import Settings, option
from dolo_ros.files.archive import read_arrays
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import SAME_VALUE, Affine, Proximity
from dolo_ros.optimization.problem.costs import Quadratic, Regulariser
from dolo_ros.optimization.problem.problem import Defaults
from dolo_ros.optimization.problem.spaces import Box, Simplex
from dolo_ros.tasks.task import Task

# The axes of each array, where a space parts alternatives. A time axis T of length 1 holds for every round.
SHAPES = {
    "A": "Tndd",
    "b": "Tnd",
    "x0": "nd",
    "lower": "d nd",
    "upper": "d nd",
    "gamma": "nn",
    "D": "Tnmd",
    "e": "Tnm",
    "simplex": "",
    "l1": "",
    "lag": "Tn",
}
NO_BOUND = {"lower": -np.inf, "upper": np.inf}  # the only values that may be infinite
START_TOLERANCE = 1e-6  # by which x0 may miss its set, as it will if it was saved in single precision


class QuadraticTask(Task):
    """Costs ½ xᵀAx + bᵀx on a box or a simplex, with either kind of constraint."""

    class Options(Settings):
        file: Path | None = option(None, "the .npz that holds the problem")

    defaults = Defaults()

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        if options.file is None:
            raise InputError("task.file is required: an .npz with A, b, x0, lower, upper, and gamma or D and e")
        in_file = read_arrays(options.file, finite=False)
        arrays = {name: array.astype(np.float64) for name, array in in_file.items()}
        try:
            sizes = _checked_sizes(arrays)
            _check_complete(arrays)
            _check_values(arrays)
        except InputError as error:
            raise InputError(f"{options.file}: {error}") from None
        arrays["A"] = (arrays["A"] + arrays["A"].swapaxes(-1, -2)) / 2  # the same cost, with A x as its gradient

        self.arrays = arrays
        self.last_round = sizes.get("T")
        self.agents = sizes["n"]
        self.dim = sizes["d"]
        self.kind = "pairwise" if "gamma" in arrays else "coupled"
        self.space = Simplex(self.dim) if arrays.get("simplex") else Box(arrays["lower"], arrays["upper"])
        self.regulariser = Regulariser(l1=float(arrays.get("l1", 0)))
        self.max_lag = int(arrays["lag"].max()) if "lag" in arrays else 0
        self.observed = [name for name in ("A", "b", "D", "e") if name in arrays]
        self.columns = Columns(**{name: arrays[name].shape[2:] for name in self.observed})
        if np.abs(self.space.project(arrays["x0"]) - arrays["x0"]).max() > START_TOLERANCE:
            raise InputError(f"{options.file}: x0 must lie in the {type(self.space).__name__.lower()}")

    def start(self, agents: Ints) -> Floats:
        return self.arrays["x0"][agents]

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        parts = {name: self._at(name, rounds, agents) for name in self.observed}
        return self.columns.pack((len(rounds), len(agents)), **parts)

    def _at(self, name: str, rounds: Ints, agents: Ints) -> Floats:
        array = self.arrays[name]
        return array[np.ix_(np.minimum(rounds, len(array)) - 1, agents)]

    def lag(self, rounds: Ints, agents: Ints) -> Ints:
        return self._at("lag", rounds, agents).astype(np.int64)

    def cost(self, data: Floats) -> Quadratic:
        return Quadratic(self.columns.get(data, "A")[..., None, :, :], self.columns.get(data, "b"))

    def coupling(self, data: Floats) -> Affine:
        return Affine(self.columns.get(data, "D"), self.columns.get(data, "e"))

    def pairwise(self, i: Ints, j: Ints) -> Proximity:
        return Proximity(self.arrays["gamma"][i, j])


def _fits(shape: tuple[int, ...], axes: str, sizes: dict[str, int]) -> bool:
    """The first array that has an axis sets its size."""
    if len(shape) != len(axes) or 0 in shape:
        return False
    for axis, size in zip(axes, shape):
        holds_for_every_round = axis == "T" and size == 1
        if not holds_for_every_round and sizes.setdefault(axis, size) != size:
            return False
    return True


def _checked_sizes(arrays: dict[str, Floats]) -> dict[str, int]:
    """By the axis' letter. It also turns an array that stands for one number into that number."""
    for name in arrays:
        if name not in SHAPES:
            raise InputError(f"unknown array {name!r}: {suggestion(name, SHAPES)}")
    sizes: dict[str, int] = {}
    for name in SHAPES:
        if name not in arrays:
            continue
        forms = SHAPES[name].split()
        shape = arrays[name].shape
        if not forms and arrays[name].size == 1:
            arrays[name] = arrays[name].reshape(())
        elif not any(_fits(shape, axes, sizes) for axes in forms):
            wanted = ") or (".join(_described(axes, sizes) for axes in forms)
            raise InputError(f"{name} has shape {shape}, but must have shape ({wanted})")
    return sizes


def _described(axes: str, sizes: dict[str, int]) -> str:
    return ", ".join(f"{axis}={sizes[axis]}" if axis in sizes else axis for axis in axes)


def _check_complete(arrays: dict[str, Floats]) -> None:
    pairwise = "gamma" in arrays
    coupled = "D" in arrays or "e" in arrays
    if pairwise == coupled:
        raise InputError("give either gamma (pairwise) or D and e (coupled)")
    required = ["A", "b", "x0"]
    if not arrays.get("simplex"):
        required += ["lower", "upper"]
    if coupled:
        required += ["D", "e"]
    missing = [name for name in required if name not in arrays]
    if missing:
        raise InputError(f"it lacks {', '.join(missing)}")


def _check_values(arrays: dict[str, Floats]) -> None:
    for name, array in arrays.items():
        legal = np.isfinite(array)
        if name in NO_BOUND:
            legal |= array == NO_BOUND[name]
        if not legal.all():
            place = np.argwhere(~np.atleast_1d(legal))[0].tolist()
            raise InputError(f"{name} holds {array[~legal][0]} at index {place}; only bounds may be infinite")
    if not arrays.get("simplex") and np.any(arrays["lower"] > arrays["upper"]):
        raise InputError("lower must not exceed upper")
    if "gamma" in arrays and not np.allclose(arrays["gamma"], arrays["gamma"].T, rtol=SAME_VALUE, atol=0):
        raise InputError("gamma must be symmetric, since both ends of an edge share one constraint")
    if arrays.get("l1", 0) < 0:
        raise InputError("l1 must not be negative")
    lag = arrays.get("lag", np.zeros(1))
    if np.any((lag < 0) | (lag > MAX_DELAY) | (lag != np.round(lag))):
        raise InputError(f"lag must hold whole numbers from 0 to {MAX_DELAY:,}")
