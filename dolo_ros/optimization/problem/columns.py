"""Named arrays, packed side by side in the flat row of numbers that an agent observes in a round."""

import math
from collections.abc import Mapping
from types import EllipsisType

import numpy as np

from dolo_ros.common.arrays import Floats

Shapes = Mapping[str, tuple[int, ...]]  # of one agent's arrays, by name


class Columns:
    """`Columns(D=(m, d), e=(m,))` packs and unpacks arrays of those shapes, over any leading axes."""

    def __init__(self, /, **shapes: tuple[int, ...]) -> None:
        self.shapes: Shapes = shapes
        self.width = 0
        self._indices: dict[str, tuple[EllipsisType, int | slice]] = {}
        for name, shape in shapes.items():
            end = self.width + math.prod(shape)
            self._indices[name] = ..., slice(self.width, end) if shape else self.width
            self.width = end
        self._matrices = {name for name, shape in shapes.items() if len(shape) > 1}

    def get(self, data: Floats, name: str) -> Floats:
        """A view, so writing to it fills the row."""
        columns = data[self._indices[name]]
        if name in self._matrices:
            return columns.reshape(data.shape[:-1] + self.shapes[name])
        return columns

    def unpack(self, data: Floats) -> dict[str, Floats]:
        return {name: self.get(data, name) for name in self.shapes}

    def pack(self, leading: tuple[int, ...], **arrays: object) -> Floats:
        """Arrays are broadcast over the leading axes, and those left out are zero."""
        allocate = np.empty if len(arrays) == len(self.shapes) else np.zeros
        data = allocate((*leading, self.width))
        for name, array in arrays.items():
            self.get(data, name)[...] = array
        return data
