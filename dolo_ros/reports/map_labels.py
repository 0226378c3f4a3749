"""Names on a map, placed where they cover the least."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes

from dolo_ros.arrays import Floats, positive
from dolo_ros.reports.chart import INK
from dolo_ros.wording import plain

# In points. Estimated sizes spare matplotlib the slow measuring of every label.
FONT_SIZE, LETTER_WIDTH, MARK_RADIUS = 6.5, 3.9, 5.0
TOO_CLOSE = np.array([20.0, 10.0])  # for a label each
BACKING = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}


class MapLabels:
    """A box is its lower left and upper right corner, in points from the corner of the axes."""

    def __init__(self, axes: Axes, inches_across: float, marks: Floats) -> None:
        self.axes = axes
        self.corner, far = np.transpose([axes.get_xlim(), axes.get_ylim()])
        self.scale = 72 * inches_across / (far - self.corner)[0]
        self.panel = np.array([[0, 0], self._points(far)])
        centres = self._points(marks[np.isfinite(marks).all(axis=1)])
        self.taken = np.stack([centres - MARK_RADIUS, centres + MARK_RADIUS], axis=1)

    def _points(self, places: Floats) -> Floats:
        return (places - self.corner) * self.scale

    def add(self, names: list[str], places: Floats, tints: Sequence[str] = ()) -> None:
        """Things too close together for a label each share one. A label of its own has the thing's tint."""
        clusters: list[tuple[Floats, list[int]]] = []
        for index, (name, place) in enumerate(zip(names, places)):
            if name and np.isfinite(place).all():
                near = (own for first, own in clusters if (np.abs(place - first) * self.scale < TOO_CLOSE).all())
                if (shared := next(near, None)) is None:
                    clusters.append((place, shared := []))
                shared.append(index)
        for place, own in clusters:
            text = plain(", ".join(plain(names[index], 16) for index in own), 26)
            self._place(text, place, tints[own[0]] if tints and len(own) == 1 else INK)

    def _place(self, text: str, place: Floats, tint: str) -> None:
        size, gap, centre = np.array([LETTER_WIDTH * len(text), FONT_SIZE + 1]), MARK_RADIUS + 2, self._points(place)
        offsets = product((gap, -gap - size[0], -size[0] / 2), (-size[1] / 2, gap, -gap - size[1]))
        boxes = [np.array([centre + offset, centre + offset + size]) for offset in offsets]
        box = min(boxes, key=lambda box: round(_shared_area(box, self.taken) - _shared_area(box, self.panel[None])))
        self.taken = np.concatenate([self.taken, box[None]])
        style = {"textcoords": "offset points", "va": "bottom", "fontsize": FONT_SIZE, "bbox": BACKING, "zorder": 4.5}
        self.axes.annotate(text, place, box[0] - centre, color=tint, **style)


def _shared_area(box: Floats, others: Floats) -> float:
    return positive(np.minimum(box[1], others[:, 1]) - np.maximum(box[0], others[:, 0])).prod(axis=1).sum()
