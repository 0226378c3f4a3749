"""Tasks of the kind that users write, with answers that are known."""

import numpy as np

from dolo_ros.plugin import Affine, Box, Cost, Coupling, Pairwise, Task, squared_distance


class Fixed(Task):
    """Each agent's row is its wish, in every round."""

    wishes: np.ndarray

    def sense(self, rounds, agents):
        return np.broadcast_to(self.wishes[agents], (len(rounds), len(agents), self.dim))

    def cost(self, data):
        return squared_distance(data)


class NearSquare(Pairwise):
    """On each axis, two neighbours stand as the corners of a unit square do, to within 0.1."""

    rows = 4
    corners = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])

    def __init__(self, i, j):
        self.normals = np.sign(j - i)[:, None, None] * np.vstack([np.eye(2), -np.eye(2)])
        self.offset = self.corners[i] - self.corners[j]

    def value(self, a, b):
        return np.einsum("lri,...li->...lr", self.normals, a - b - self.offset) - 0.1

    def jacobian(self, a, b):
        return np.broadcast_to(self.normals, (*a.shape[:-1], 4, 2))


class Square(Fixed):
    kind, dim, agents = "pairwise", 2, 4
    wishes = np.array([[0.0, 0], [4, 1], [3, 5], [-2, 2]])
    answer = [(0.75, 1.4), (1.85, 1.5), (1.75, 2.6), (0.65, 2.5)]

    def pairwise(self, i, j):
        return NearSquare(i, j)


class Band(Pairwise):
    """Each end lists the rows in its own order."""

    rows = 4

    def value(self, a, b):
        return np.concatenate([a - b, b - a], axis=-1) - 1

    def jacobian(self, a, b):
        return np.broadcast_to(np.vstack([np.eye(2), -np.eye(2)]), (*a.shape[:-1], 4, 2))


class Banded(Square):
    wishes = np.array([[0.0, 0], [4, 0], [0, 0], [4, 0]])
    answer = [(1.5, 0), (2.5, 0)] * 2

    def pairwise(self, i, j):
        return Band()


class OneSided(Band):
    def value(self, a, b):
        return super().value(a, b) - np.arange(4)


class AtOdds(Square):
    def pairwise(self, i, j):
        return OneSided()


class Equal(Pairwise):
    """A constraint with no interior, whose gradient vanishes where it holds."""

    def value(self, a, b):
        return ((a - b) ** 2).sum(axis=-1, keepdims=True)

    def jacobian(self, a, b):
        return 2 * (a - b)[..., None, :]


class Meeting(Square):
    answer = [(1.25, 2.0)] * 4

    def pairwise(self, i, j):
        return Equal()


class SmoothDistance(Cost):
    """√(1 + ‖x - wish‖²), on which plain Newton steps diverge."""

    def __init__(self, wish):
        self.wish = wish

    def value(self, x):
        return np.sqrt(1 + ((x - self.wish) ** 2).sum(axis=-1))

    def gradient(self, x):
        return (x - self.wish) / self.value(x)[..., None]


class FarWishes(Fixed):
    """Equal costs share a shortfall of 4 equally."""

    kind, dim, agents = "coupled", 1, 4
    wishes = np.array([[10.0], [20], [-30], [40]])
    answer = wishes - 1

    def cost(self, data):
        return SmoothDistance(data)

    def coupling(self, data):
        return Affine(np.ones((*data.shape, 1)), np.full(data.shape, 9.0))


class Energy(Coupling):
    def value(self, x):
        return (x * x).sum(axis=-1, keepdims=True) - 0.25

    def jacobian(self, x):
        return 2 * x[..., None, :]


class SharedEnergy(Square):
    """All wishes shrink by one factor, until their squares add up to 1."""

    kind, space = "coupled", Box(-10.0, 10.0)
    answer = Square.wishes / np.linalg.norm(Square.wishes)

    def coupling(self, data):
        return Energy()
