"""Named arrays, packed side by side in the flat row of numbers that an agent observes in a round."""

import math

import numpy as np

from dolo_ros.common.arrays import Floats


class Columns:
    """`Columns(D=(m, d), e=(m,))` packs and unpacks arrays of those shapes, over any leading axes."""

    def __init__(self, **shapes: tuple[int, ...]) -> None:
        self._places: dict[str, tuple[slice, tuple[int, ...]]] = {}
        self.width = 0
        for name, shape in shapes.items():
            self._places[name] = slice(self.width, self.width + math.prod(shape)), shape
            self.width += math.prod(shape)

    def get(self, data: Floats, name: str) -> Floats:
        """A view, so writing to it fills the row."""
        place, shape = self._places[name]
        return data[..., place] if len(shape) == 1 else data[..., place].reshape(data.shape[:-1] + shape)

    def pack(self, leading: tuple[int, ...], **arrays: object) -> Floats:
        """Arrays are broadcast over the leading axes, and those left out are zero."""
        data = (np.empty if len(arrays) == len(self._places) else np.zeros)((*leading, self.width))
        for name, array in arrays.items():
            self.get(data, name)[...] = array
        return data
