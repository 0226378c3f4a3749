"""Random numbers as a pure function of seed, purpose, round and agent (or link).

A lone node draws exactly what the simulator draws for it, without generating anyone else's numbers.
NumPy's generators cannot jump to many positions at once, so this hashes the position with the
SplitMix64 finaliser (Steele, Lea and Flood, 2014).
"""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from dolo_ros.common.arrays import Floats, Ints, unit

Bits = NDArray[np.uint64]
GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's step: 2⁶⁴ over the golden ratio
MANTISSA_BITS = 53  # of a float64
QUARTER_VALUES = 2**16  # that a quarter of a hash can take
ONCE = np.zeros(1, dtype=np.int64)  # round 0, for what is drawn once per run


def _mixed(z: Bits) -> Bits:
    """The finaliser, with its published shifts and multipliers."""
    z ^= z >> np.uint64(30)
    z *= np.uint64(0xBF58476D1CE4E5B9)
    z ^= z >> np.uint64(27)
    z *= np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return z


class Draws:
    """Each method returns an array of shape (rounds, ids, count)."""

    def __init__(self, seed: int, purpose: str) -> None:
        digest = hashlib.sha256(f"{seed}/{purpose}".encode()).digest()
        self._key = np.uint64(int.from_bytes(digest[:8], "little"))

    def _bits(self, rounds: Ints, ids: Ints, count: int) -> Bits:
        streams = _mixed(ids.astype(np.uint64) * GOLDEN_GAMMA + self._key)
        starts = _mixed(rounds.astype(np.uint64)[:, None] * GOLDEN_GAMMA + streams)
        return _mixed(starts[..., None] + np.arange(1, count + 1, dtype=np.uint64) * GOLDEN_GAMMA)

    def uniform(self, rounds: Ints, ids: Ints, count: int, low: float = 0.0, high: float = 1.0) -> Floats:
        mantissas = (self._bits(rounds, ids, count) >> np.uint64(64 - MANTISSA_BITS)).view(np.int64)
        return low + mantissas * ((high - low) * 2.0**-MANTISSA_BITS)

    def integers(self, rounds: Ints, ids: Ints, count: int, low: int, high: int) -> Ints:
        """Both ends are included."""
        return low + (self.uniform(rounds, ids, count) * (high - low + 1)).astype(np.int64)

    def digits(self, rounds: Ints, ids: Ints, count: int, base: int) -> NDArray[np.uint16]:
        """Small whole numbers below `base`, four to a hash, and uniform to within base / 65,536."""
        hashes = self._bits(rounds, ids, math.ceil(count / 4))
        quarters = hashes.astype("<u8", copy=False).view("<u2")
        values_per_digit = np.uint16(math.ceil(QUARTER_VALUES / base))
        return (quarters // values_per_digit)[..., :count]

    def normal(self, rounds: Ints, ids: Ints, count: int) -> Floats:
        """By the Box-Muller transform."""
        pairs = self.uniform(rounds, ids, 2 * count)
        radius = np.sqrt(-2 * np.log1p(-pairs[..., :count]))
        angle = 2 * np.pi * pairs[..., count:]
        return radius * np.cos(angle)

    def directions(self, rounds: Ints, ids: Ints, count: int) -> Floats:
        return unit(self.normal(rounds, ids, count))
