"""What a task is made of, besides its problem. The round knows a task only through these."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dolo_ros.common.errors import InputError
from dolo_ros.parts.part import Guard, Sensor
from dolo_ros.parts.picture import Picture
from dolo_ros.parts.plant import Plant


@dataclass(frozen=True)
class Parts:
    """For one batch of agents. Any of them may be empty. Sensors and guards run in the order given."""

    plant: Plant = field(default_factory=Plant)
    sensors: Sequence[Sensor] = ()
    guards: Sequence[Guard] = ()
    picture: Picture = Picture()

    def check(self, agents: int) -> None:
        for name, values in self.plant.state.items():
            if values.shape[:1] != (agents,):
                raise InputError(
                    f"the plant's state {name!r} has the shape {values.shape}, and needs a row for each of "
                    f"batch.agents, of which there may be fewer than in the fleet"
                )
        for sensor in self.sensors:
            sensor.check(self.plant.state_shapes)
