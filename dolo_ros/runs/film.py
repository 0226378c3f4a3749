"""A bounded number of evenly spaced frames of the scene, for the report's map and animation."""

import io

import numpy as np

from dolo_ros.arrays import Floats, Ints
from dolo_ros.picture import Scene
from dolo_ros.tasks.task import Task, scene_of

MOST_FRAMES = 600
MOST_DRAWN = 64  # agents, and targets


class Film:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.stride = 1
        self.frames: dict[int, dict[str, Floats]] = {}
        self.scene: Scene | None = None  # of the latest round
        self._last_round = 0

    def add(self, rounds: Ints, data: Floats, decisions: Floats, status: Floats) -> None:
        self.scene = scene_of(self.task, data[-1], decisions[-1], status[-1])
        if self.scene is None:
            return
        self._last_round = int(rounds[-1])
        while self._last_round > self.stride * MOST_FRAMES:
            self.stride *= 2
        self.frames = {t: frame for t, frame in self.frames.items() if (t - 1) % self.stride == 0}
        for k in np.flatnonzero((rounds - 1) % self.stride == 0):
            self.frames[int(rounds[k])] = _frame(scene_of(self.task, data[k], decisions[k], status[k]))

    def as_npz(self) -> bytes | None:
        if self.scene is None:
            return None
        frames = {**self.frames, self._last_round: _frame(self.scene)}
        arrays = {name: np.stack([frame[name] for frame in frames.values()]) for name in frames[self._last_round]}
        arrays |= {f"outline:{k}": outline for k, outline in enumerate(self.scene.outlines)}
        content = io.BytesIO()
        np.savez(content, rounds=np.array(list(frames)), **arrays)  # type: ignore[arg-type]
        return content.getvalue()


def _frame(scene: Scene | None) -> dict[str, Floats]:
    assert scene is not None
    parts = {"robots": scene.robots, "targets": scene.targets, "estimates": scene.estimates}
    parts |= {f"signal:{label}": values for label, values in scene.signals.items()}
    frame = {name: np.array(part[:MOST_DRAWN], dtype=np.float64) for name, part in parts.items() if part is not None}
    if "estimates" in frame:
        frame["estimates"] = frame["estimates"][:, :MOST_DRAWN].copy()
    return frame
