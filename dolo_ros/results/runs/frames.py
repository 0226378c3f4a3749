"""A bounded number of evenly spaced frames of a run's picture, for the report."""

import io

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.parts.picture import Picture, Scene
from dolo_ros.parts.record import Record

# A page with more than these is slow to open, and too crowded to read.
MOST_FRAMES = 600
MOST_DRAWN = 64  # agents, and targets
MOST_ENTRIES = 200  # of one sum


class FrameRecorder:
    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._stride = 1
        self._frames: dict[int, dict[str, Floats]] = {}
        self.scene: Scene | None = None  # of the latest round

    def add(self, rounds: Ints, data: Floats, decisions: Floats, record: Record) -> None:
        def scene_in(k: int) -> Scene | None:
            return self._scene(int(rounds[k]), data[k], decisions[k], record.at(k))

        last = len(rounds) - 1
        self.scene = scene_in(last)
        if self.scene is None and self._picture.sums is None:
            return
        kept = self._make_room(rounds)
        with np.errstate(all="ignore"):  # a diverging law overflows them
            sums = self._picture.sums(data[kept], decisions[kept]) if self._picture.sums else {}
        for row, k in enumerate(kept):
            frame = {f"share:{name}": values[row, :MOST_ENTRIES].copy() for name, values in sums.items()}
            self._frames[int(rounds[k])] = frame | _frame(self.scene if k == last else scene_in(k))

    def _make_room(self, rounds: Ints) -> Ints:
        """Thins the frames so far. Returns the indices of the rounds to keep, with the latest always among them."""
        while rounds[-1] > self._stride * MOST_FRAMES:
            self._stride *= 2
        self._frames = {t: frame for t, frame in self._frames.items() if (t - 1) % self._stride == 0}
        return np.flatnonzero(((rounds - 1) % self._stride == 0) | (rounds == rounds[-1]))

    def _scene(self, t: int, data: Floats, x: Floats, record: Record) -> Scene | None:
        scene = self._picture.scene(data, x, record)
        if scene and self._picture.overlay:
            return self._picture.overlay(t, scene, record)
        return scene

    def as_npz(self) -> bytes | None:
        frames = list(self._frames.values())
        if not frames:
            return None
        arrays = {name: np.stack([frame[name] for frame in frames]) for name in frames[-1]}
        if self.scene:
            arrays |= {f"outline:{k}": outline for k, outline in enumerate(self.scene.outlines)}
        content = io.BytesIO()
        np.savez(content, rounds=np.array(list(self._frames)), **arrays)  # type: ignore[arg-type]
        return content.getvalue()


def _frame(scene: Scene | None) -> dict[str, Floats]:
    if scene is None:
        return {}
    rows = {"robots": scene.robots, "targets": scene.targets}
    rows |= {f"signal:{label}": values for label, values in scene.signals.items()}
    tables = {"estimates": scene.estimates, "covariances": scene.covariances}  # by agent and then by target
    drawn = {name: part[:MOST_DRAWN] for name, part in rows.items() if part is not None}
    drawn |= {name: np.asarray(part)[:MOST_DRAWN, :MOST_DRAWN] for name, part in tables.items() if part is not None}
    return {name: np.array(part, dtype=np.float64) for name, part in drawn.items()}
