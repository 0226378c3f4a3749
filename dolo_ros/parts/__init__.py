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
        if not (isinstance(self.plant, Plant) and hasattr(self.plant, "state")):
            raise InputError("a task's plant must be a Plant, whose __init__ gives super().__init__ its first states")
        if type(self.plant) is not Plant and not self.plant.state:
            raise InputError(f"the plant {type(self.plant).__name__} has no states; give it some, as in level=[...]")
        for role, parts, kind in (("sensors", self.sensors, Sensor), ("guards", self.guards, Guard)):
            if not (isinstance(parts, Sequence) and all(isinstance(part, kind) for part in parts)):
                raise InputError(f"a task's {role} must be a list, in which each is an instance of {kind.__name__}")
        self.plant.check(agents)
        for sensor in self.sensors:
            sensor.check(self.plant.state_shapes)
