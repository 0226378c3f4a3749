"""A bounded number of evenly spaced frames of the scene and of a model's shares, for the report."""

import io

import numpy as np

from dolo_ros.arrays import Floats, Ints
from dolo_ros.model.shares import Shares
from dolo_ros.picture import Scene
from dolo_ros.tasks.model import Model
from dolo_ros.tasks.task import Task, scene_of

MOST_FRAMES = 600
MOST_DRAWN = 64  # agents, and targets
MOST_SHARES, MOST_ENTRIES = 12, 200


class Film:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.stride = 1
        self.frames: dict[int, dict[str, Floats]] = {}
        self.scene: Scene | None = None  # of the latest round
        self._shares = Shares(task.fleet, MOST_SHARES) if isinstance(task, Model) and task.fleet.sums else None

    def add(self, rounds: Ints, data: Floats, decisions: Floats, status: Floats) -> None:
        self.scene = scene_of(self.task, data[-1], decisions[-1], status[-1])
        if self.scene is None and self._shares is None:
            return
        while rounds[-1] > self.stride * MOST_FRAMES:
            self.stride *= 2
        self.frames = {t: frame for t, frame in self.frames.items() if (t - 1) % self.stride == 0}
        kept = np.flatnonzero(((rounds - 1) % self.stride == 0) | (rounds == rounds[-1]))
        with np.errstate(all="ignore"):  # a diverging law overflows them
            shares = self._shares.at(data[kept], decisions[kept]) if self._shares else {}
        for place, k in enumerate(kept):
            frame = {f"share:{name}": values[place, :MOST_ENTRIES].copy() for name, values in shares.items()}
            self.frames[int(rounds[k])] = frame | _frame(scene_of(self.task, data[k], decisions[k], status[k]))

    def as_npz(self) -> bytes | None:
        if not (frames := list(self.frames.values())):
            return None
        arrays = {name: np.stack([frame[name] for frame in frames]) for name in frames[-1]}
        arrays |= {f"outline:{k}": outline for k, outline in enumerate(self.scene.outlines if self.scene else ())}
        content = io.BytesIO()
        np.savez(content, rounds=np.array(list(self.frames)), **arrays)  # type: ignore[arg-type]
        return content.getvalue()


def _frame(scene: Scene | None) -> dict[str, Floats]:
    if scene is None:
        return {}
    parts = {"robots": scene.robots, "targets": scene.targets, "estimates": scene.estimates}
    parts |= {f"signal:{label}": values for label, values in scene.signals.items()}
    frame = {name: np.array(part[:MOST_DRAWN], dtype=np.float64) for name, part in parts.items() if part is not None}
    if "estimates" in frame:
        frame["estimates"] = frame["estimates"][:, :MOST_DRAWN].copy()
    return frame
