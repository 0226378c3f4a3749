"""A bounded number of evenly spaced frames of the scene and of a model's shares, for the report."""

import io
from dataclasses import replace

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.model.shares import Shares
from dolo_ros.parts.picture import Scene
from dolo_ros.tasks.estimating import Estimating
from dolo_ros.tasks.model import Model
from dolo_ros.tasks.task import scene_of

MOST_FRAMES = 600
MOST_DRAWN = 64  # agents, and targets
MOST_SHARES, MOST_ENTRIES = 12, 200


class FrameRecorder:
    def __init__(self, scenario: Scenario) -> None:
        self.task = task = scenario.task
        self._beliefs = scenario.beliefs
        self.stride = 1
        self.frames: dict[int, dict[str, Floats]] = {}
        self.scene: Scene | None = None  # of the latest round
        self._shares = Shares(task.fleet, MOST_SHARES) if isinstance(task, Model) and task.fleet.sums else None

    def add(self, rounds: Ints, data: Floats, decisions: Floats, status: Floats) -> None:
        self.scene = self._scene(rounds[-1], data[-1], decisions[-1], status[-1])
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
            scene = self.scene if k == len(rounds) - 1 else self._scene(rounds[k], data[k], decisions[k], status[k])
            self.frames[int(rounds[k])] = frame | _frame(scene)

    def _scene(self, t: int, data: Floats, x: Floats, status: Floats) -> Scene | None:
        scene, task = scene_of(self.task, data, x, status), self.task
        if scene and isinstance(task, Estimating) and task.true_paths:
            truth = task.true_paths(np.array([t]))
            scene = replace(scene, targets=truth.reshape(-1, truth.shape[-1]))
        return replace(scene, covariances=self._beliefs.of_positions(status)) if scene and self._beliefs else scene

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
    parts["covariances"] = scene.covariances
    parts |= {f"signal:{label}": values for label, values in scene.signals.items()}
    frame = {name: np.array(part[:MOST_DRAWN], dtype=np.float64) for name, part in parts.items() if part is not None}
    return frame | {name: frame[name][:, :MOST_DRAWN].copy() for name in frame.keys() & {"estimates", "covariances"}}
