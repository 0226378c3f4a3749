"""The arrays that a run folder takes from the record: the plant's states, the places, and an estimator's beliefs."""

from pathlib import Path

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.estimation.estimator import BELIEF
from dolo_ros.parts.plant import PLACE
from dolo_ros.parts.record import Record
from dolo_ros.results.runs.round_array import RoundArray


def _arrays_in(scenario: Scenario, record: Record) -> dict[str, Floats]:
    """By file, but for the states."""
    arrays = {}
    if scenario.has_bodies:
        arrays["positions"] = record[PLACE]
    if beliefs := scenario.beliefs:
        arrays |= beliefs.in_files(record[BELIEF])
    return arrays


def numbers_per_round(scenario: Scenario) -> int:
    """For one agent."""
    layout = scenario.record_layout
    return layout.states.width + sum(array.size for array in _arrays_in(scenario, layout.blank()).values())


class RoundFiles:
    """They hold every k-th round, as the decisions do. The states hold the first, and then those after each."""

    def __init__(self, scenario: Scenario, folder: Path, every: int) -> None:
        self._scenario = scenario
        self._every = every
        self._last_round = 0
        layout = scenario.record_layout
        self._arrays = {
            name: RoundArray(folder / f"{name}.npy", scenario.agents, *sample.shape)
            for name, sample in _arrays_in(scenario, layout.blank()).items()
        }
        if layout.states.width:
            self._arrays["states"] = RoundArray(folder / "states.npy", scenario.agents, layout.states.width)

    def restart(self) -> None:
        self._last_round = 0
        for array in self._arrays.values():
            array.rounds = 0

    def add(self, rounds: Ints, record: Record) -> None:
        self._last_round = int(rounds[-1])
        for name, values in _arrays_in(self._scenario, record).items():
            self._arrays[name].append(values[rounds % self._every == 0])
        if states := self._arrays.get("states"):
            states.append(record.states[(rounds - 1) % self._every == 0])

    def close(self, end_states: Floats | None) -> None:
        states = self._arrays.get("states")
        if states and end_states is not None and self._last_round % self._every == 0:
            states.append(end_states[None])
        for array in self._arrays.values():
            array.close()
