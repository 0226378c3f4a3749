"""Four straight approaches, and the rules between the vehicles on them."""

import numpy as np

from dolo_ros.common.arrays import Floats, dot

HEADINGS = np.array([[0.0, 1.0], [0.0, -1.0], [1.0, 0.0], [-1.0, 0.0]])  # opposite ones never meet, so go together
LANE_WIDTH = 3.5  # metres, as on an ordinary road
DRAWN_LENGTH = 60.0  # metres of each approach that a picture shows


class Crossroads:
    """Positions run along each vehicle's own path, from zero at the centre. Each rule has a first and a second."""

    def __init__(self, vehicles: int) -> None:
        self.place_in_queue, approach = np.divmod(np.arange(vehicles), len(HEADINGS))
        self.heading = HEADINGS[approach]
        to_the_right = np.column_stack([self.heading[:, 1], -self.heading[:, 0]])
        self.lane = LANE_WIDTH / 2 * to_the_right

        first, second = np.triu_indices(vehicles, 1)
        crossing = dot(self.heading[first], self.heading[second]) == 0
        following = second == first + len(HEADINGS)
        ruled = crossing | following
        self.first = first[ruled]
        self.second = second[ruled]
        self.crossing = crossing[ruled]
        # Where the two paths meet, as a position on each.
        self.first_point = dot(self.lane[self.second], self.heading[self.first])
        self.second_point = dot(self.lane[self.first], self.heading[self.second])

        rules = np.arange(len(self.first))
        self.rule_of = np.full((vehicles, vehicles), -1)
        self.rule_of[self.first, self.second] = rules
        self.signs = np.zeros((vehicles, len(rules)))  # how moving ahead strains each rule
        self.signs[self.first, rules] = -1
        self.signs[self.second, rules] = 1

    def _past_point(self, position: Floats) -> tuple[Floats, Floats]:
        return position[..., self.first] - self.first_point, position[..., self.second] - self.second_point

    def leads(self, position: Floats) -> Floats:
        """How far each rule's first vehicle is ahead of its second."""
        first, second = self._past_point(position)
        return first - second

    def separations(self, position: Floats) -> Floats:
        first, second = self._past_point(position)
        return np.where(self.crossing, np.abs(first) + np.abs(second), first - second)

    def on_map(self, position: Floats) -> Floats:
        return position[..., None] * self.heading + self.lane

    def kerbs(self) -> list[Floats]:
        corner = np.array([[DRAWN_LENGTH, LANE_WIDTH], [LANE_WIDTH, LANE_WIDTH], [LANE_WIDTH, DRAWN_LENGTH]])
        return [corner * [across, along] for across in (1, -1) for along in (1, -1)]
