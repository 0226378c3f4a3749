"""An .npy file of shape (rounds, agents, ...) that grows as a run goes, and is valid at every moment."""

import math
import os
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Floats, Ints

HEADER_BYTES = 128  # fixed, so that the shape can be rewritten in place
FILL_BYTES = 2**22  # of NaN written at once, so that a long gap needs little memory
MAGIC = b"\x93NUMPY\x01\x00"  # with the version, 1.0. The header's length follows in two bytes


class RoundArray:
    """Entries that were never written are NaN."""

    def __init__(self, path: Path, agents: int, *shape: int) -> None:
        self.agents = agents
        self.width = math.prod(shape)
        self._shape = shape
        self._round_bytes = 8 * agents * self.width
        self._file = path.open("w+b", buffering=0)
        self._declare(0)

    def _declare(self, rounds: int) -> None:
        text = f"{{'descr': '<f8', 'fortran_order': False, 'shape': {(int(rounds), self.agents, *self._shape)}, }}"
        length = HEADER_BYTES - len(MAGIC) - 2
        self._write(MAGIC + length.to_bytes(2, "little") + text.ljust(length - 1).encode() + b"\n", 0)
        self.rounds = rounds

    def _write(self, content: bytes, offset: int) -> None:
        rest = memoryview(content)
        while rest:  # a full disk takes part of a write first, and raises on the next
            written = os.pwrite(self._file.fileno(), rest, offset)
            rest = rest[written:]
            offset += written

    def _offset(self, round_: int) -> int:
        return HEADER_BYTES + (round_ - 1) * self._round_bytes

    def append(self, values: Floats) -> None:
        self._write(values.astype("<f8", copy=False).tobytes(), self._offset(self.rounds + 1))
        self._declare(self.rounds + len(values))

    def put(self, round_: int, agent: int, values: Floats) -> None:
        self.extend_to(round_)
        self._write(values.astype("<f8", copy=False).tobytes(), self._offset(round_) + 8 * agent * self.width)

    def extend_to(self, rounds: int) -> None:
        while self.rounds < rounds:
            count = min(rounds - self.rounds, max(1, FILL_BYTES // self._round_bytes))
            self.append(np.full((count, self.agents, self.width), np.nan))

    def read(self, rounds: Ints) -> Floats:
        """Consecutive rounds."""
        self.extend_to(int(rounds[-1]))
        content = os.pread(self._file.fileno(), len(rounds) * self._round_bytes, self._offset(int(rounds[0])))
        return np.frombuffer(content, "<f8").reshape(len(rounds), self.agents, self.width)

    def close(self, keep: int | None = None) -> None:
        with self._file:
            self._declare(self.rounds if keep is None else min(keep, self.rounds))
            self._file.truncate(self._offset(self.rounds + 1))
