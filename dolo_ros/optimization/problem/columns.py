"""Named arrays, packed side by side in the flat row of numbers that an agent observes in a round."""

import math
from collections.abc import Mapping

import numpy as np

from dolo_ros.common.arrays import Floats

Shapes = Mapping[str, tuple[int, ...]]  # of one agent's arrays, by name


class Columns:
    """`Columns(D=(m, d), e=(m,))` packs and unpacks arrays of those shapes, over any leading axes."""

    def __init__(self, /, **shapes: tuple[int, ...]) -> None:
        self.shapes: Shapes = shapes
        self.width = 0
        self._places: dict[str, tuple[slice, tuple[int, ...]]] = {}
        for name, shape in shapes.items():
            end = self.width + math.prod(shape)
            self._places[name] = slice(self.width, end), shape
            self.width = end

    def get(self, data: Floats, name: str) -> Floats:
        """A view, so writing to it fills the row."""
        place, shape = self._places[name]
        if len(shape) == 1:
            return data[..., place]
        if not shape:
            return data[..., place.start]
        return data[..., place].reshape(data.shape[:-1] + shape)

    def unpack(self, data: Floats) -> dict[str, Floats]:
        return {name: self.get(data, name) for name in self.shapes}

    def pack(self, leading: tuple[int, ...], **arrays: object) -> Floats:
        """Arrays are broadcast over the leading axes, and those left out are zero."""
        allocate = np.empty if len(arrays) == len(self._places) else np.zeros
        data = allocate((*leading, self.width))
        for name, array in arrays.items():
            self.get(data, name)[...] = array
        return data
