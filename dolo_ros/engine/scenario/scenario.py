"""A scenario: everything that a node, the simulator or the monitor needs to start."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.common.limits import MAX_DIMENSION, MAX_ROUNDS
from dolo_ros.common.settings import Settings, shown
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.choice_of_law import choose_law
from dolo_ros.engine.scenario.document import Document
from dolo_ros.engine.scenario.sections import Top, homes_outside
from dolo_ros.estimation.estimator import BELIEF, Beliefs, EstimationProblem
from dolo_ros.files.floor_map import FloorMap, read_map
from dolo_ros.laws.law import Law
from dolo_ros.network.delays import with_delay_in_rounds
from dolo_ros.network.failures import FailingLinkModel, Failures
from dolo_ros.network.graph import Batch
from dolo_ros.network.link_model import Network
from dolo_ros.network.shapes import SHAPES
from dolo_ros.optimization.problem.constraints import BothEnds
from dolo_ros.parts import Parts
from dolo_ros.parts.holds import PAUSED, FailedAgents, RecordedHold
from dolo_ros.parts.part import Guard
from dolo_ros.parts.record import RecordLayout
from dolo_ros.robots.bags.options import BagOptions
from dolo_ros.robots.bags.request import Request
from dolo_ros.robots.placing import placed
from dolo_ros.robots.plants.floor_robots import FloorRobots
from dolo_ros.robots.plants.wheels import Planar
from dolo_ros.tasks.model import Model
from dolo_ros.tasks.task import Task, body_of

S = TypeVar("S", bound=Settings)


class Scenario:
    def __init__(self, document: Document, under_ros: bool, warnings: list[str]) -> None:
        self._document = document
        self.file = document.file
        self.warnings = warnings
        self.under_ros = under_ros
        self.top = top = Top.parse({"task": {}, **document.content}, "", homes_outside(""))
        self.seed = top.seed
        self.robots = top.robots
        self.record = top.record
        self.namespace = top.namespace
        self.endless = top.rounds == "endless"
        self.on_robots = under_ros and top.robots.body != "none"
        self.map_file = self._find("map", top.map) if top.map else None
        self.map: FloorMap | None = read_map(self.map_file) if self.map_file else None

        self._build_task(_section(top.task))
        self.agents = self.task.agents
        self.rate = top.rate or self.task.defaults.rate
        self.task.put_on_clock(self.rate)
        self._put_robots_on_floor()
        self.rounds = self._count_rounds()
        self._build_graph(_section(top.graph))
        self.task.put_on_graph(self.graph, self.names)
        if self.task.dim > MAX_DIMENSION:
            raise InputError(f"task: decisions of {self.task.dim:,} numbers are past the limit of {MAX_DIMENSION:,}")
        has_live_inputs = bool(under_ros and self.model and self.model.live_inputs)
        self.measured = self.on_robots or has_live_inputs  # otherwise the rows follow from the scenario

        self.law = choose_law(_section(top.law), self.task_name, self.task, self.graph)
        self.network = self._parse(Network, with_delay_in_rounds(top.network, self.rate), "network")
        self.link_model = self.network.build(self.graph, self.seed)
        self.failures = Failures(top.failures, self.agents, self.rounds)
        if self.failures:
            self.link_model = FailingLinkModel(self.link_model, self.failures)
        self._survey_parts()

    def _parse(self, kind: type[S], given: Mapping[str, Any], section: str) -> S:
        settings = kind.parse(given, section, homes_outside(section))
        settings.find_files(lambda key, written: self._find(f"{section}.{key}", written))
        return settings

    def _find(self, dotted: str, written: Path) -> Path:
        path = self._document.folder_of(dotted) / os.path.expanduser(written)  # noqa: PTH111
        if not os.path.exists(path):  # noqa: PTH110 - Path's own raise on odd names
            raise InputError(f"{dotted}: there is no file {path}")
        return path

    def _build_task(self, given: dict[str, Any]) -> None:
        self.task_name = given.pop("name", None)
        if not isinstance(self.task_name, str):
            raise InputError(f"task.name is required; one of {', '.join(catalogue.entries('task'))}")
        kind = catalogue.find("task", self.task_name)
        if self.top.names and "agents" in kind.Options.declared():
            given.setdefault("agents", len(self.top.names))
        options = self._parse(kind.Options, given, "task")
        if isinstance(options, BagOptions):
            options.fleet = Request(self.robots, self.namespace, self.top.names)
        self.task: Task = kind(options, self.seed, self.on_robots)
        if isinstance(options, BagOptions) and options.extracted:
            self.warnings += options.extracted.warnings
        self.task.on_robots = self.on_robots  # even if its own __init__ did not pass that on
        self.model = self.task if isinstance(self.task, Model) else None

    def _put_robots_on_floor(self) -> None:
        task = self.task
        if task.locates_itself and self.robots.pose == "odometry":
            self.robots.offsets = self.robots.offsets or "starts"
        self.drive = self.robots.drive(self.rate)
        if self.on_robots or self.robots.simulates_wheels:
            task.put_on_wheels(self.drive)
        if self.map:
            task.put_on_map(self.map)
        self.check_length("names", self.top.names)
        self.body = body_of(task)
        if self.body and len(self.body.starts) != self.agents:
            raise InputError(f"the task's body has {len(self.body.starts)} starts for {self.agents} agents")
        if self.body:
            self.body = task.body = placed(self.body, self.map, bool(task.wheel_limits), self.names)
            self.body.has_lasers = self.scans

    def _count_rounds(self) -> int:
        asked = self.top.rounds
        available = self.task.last_round
        rounds = MAX_ROUNDS if asked == "endless" else asked or available or self.task.defaults.rounds
        if available and rounds > available:
            raise InputError(f"rounds is {asked}, but the task's data end at round {available}")
        return rounds

    def _build_graph(self, given: dict[str, Any]) -> None:
        if "name" not in given:
            given = {**({"name": "complete"} if self.task.safety else self.task.defaults.graph), **given}
        self.graph_name = given.pop("name")
        if not isinstance(self.graph_name, str) or self.graph_name not in SHAPES:
            raise InputError(f"unknown graph.name {shown(self.graph_name)}: {suggestion(self.graph_name, SHAPES)}")
        self.shape = SHAPES[self.graph_name].parse(given, "graph", homes_outside("graph"))
        self.graph = self.shape.build(self.agents, self.seed)

    def parts_for(self, batch: Batch) -> Parts:
        """The task's, with the guards first that stop its agents from outside."""
        parts = self.task.build_parts(batch)
        if not isinstance(parts, Parts):
            raise InputError(f"{self.task_name}.build_parts() must return what super().build_parts() does, changed")
        parts.check(len(batch.agents))
        holds: list[Guard] = []
        if self.failures:
            holds.append(FailedAgents(self.failures, batch.agents))
        if self.under_ros and parts.plant.moves_about:
            holds.append(RecordedHold(PAUSED))
        return replace(parts, guards=[*holds, *parts.guards])

    def _survey_parts(self) -> None:
        """Every batch has parts of the same kinds, so those of one agent show what they record and draw."""
        self.sample_batch = Batch(self.graph, np.arange(1))
        self.sample_parts = parts = self.parts_for(self.sample_batch)
        noted = [part.records for part in (parts.plant, *parts.sensors, *parts.guards)]
        self.record_layout = RecordLayout(parts.plant.state_shapes, [*noted, self.law.kind.record_shapes(self.task)])
        self.picture = parts.picture
        self.closed_loop = any(sensor.closes_loop for sensor in parts.sensors)
        self.has_bodies = parts.plant.moves_about
        self.hiding_guards = [type(guard).__name__ for guard in parts.guards if guard.hides_optimum]
        self.has_own_plant = bool(parts.plant.state) and not isinstance(parts.plant, FloorRobots)

    def use_revisions(self, law: type[Law], task: type[Task]) -> None:
        """For a replay: other classes, with the same options."""
        self.law = replace(self.law, kind=law)
        if task is not type(self.task):
            self.task = task(self.task.options, self.seed, self.on_robots)
            if self.on_robots:
                self.task.put_on_wheels(self.drive)
        self._survey_parts()

    @cached_property
    def steers(self) -> bool:
        """Whether the agents command their robots. If not, `cmd_vel` is left to others, such as a joystick."""
        return self.on_robots and (self.body is not None or any(self.robots.patrol))

    @cached_property
    def starts(self) -> list[Planar]:
        """Each robot's pose at the start, if the task has robots."""
        poses = self.task.poses()
        return [] if poses is None else [Planar.of(*pose) for pose in poses.tolist()]

    def check_length(self, key: str, listed: object) -> None:
        if isinstance(listed, list) and len(listed) != self.agents:
            raise InputError(f"{key} lists {len(listed)} entries, but the task has {self.agents} agents")

    def try_every_agent(self) -> None:
        """A node compiles only its own part of a model, so whoever starts a run looks for mistakes in all of them."""
        if self.model:
            self.model.start(np.arange(self.agents))

    @property
    def beliefs(self) -> Beliefs | None:
        """None unless the law keeps them."""
        if isinstance(self.task, EstimationProblem) and BELIEF in self.record_layout:
            return self.task.beliefs
        return None

    @property
    def simulates_sensors(self) -> bool:
        """Whether `dolo run` plays the robots' bearings and targets."""
        return self.robots.body in ("kinematic", "gazebo") and bool(self.task.inputs)

    @property
    def scans(self) -> bool:
        return self.on_robots and self.robots.scan and self.body is not None and self.body.plans

    @cached_property
    def names(self) -> list[str]:
        return self.top.names or [f"robot_{index}" for index in range(self.agents)]

    @cached_property
    def sample(self) -> Floats:
        """Agent 0's row of round 1, which shows the task's sizes."""
        return self.task.sense(np.ones(1, dtype=np.int64), np.arange(1))[0]

    @property
    def some_decision(self) -> Floats:
        return np.zeros((1, self.task.dim)) if self.model else self.task.start(np.arange(1))

    @cached_property
    def rows(self) -> int:
        """Of the coupled constraint, or of each edge's."""
        if self.task.kind == "pairwise":
            return self.task.pairwise(self.graph.receiver[:1], self.graph.sender[:1]).rows
        return self.task.coupling(self.sample).value(self.some_decision).shape[-1]

    @cached_property
    def edge_constraint(self) -> BothEnds:
        i, j = self.graph.edges
        return BothEnds(self.task.pairwise(i, j), self.task.pairwise(j, i), len(i), self.task.dim)

    def as_dict(self, path: Callable[[Path], Any] = str, map_path: Callable[[Path], Any] = str) -> dict[str, Any]:
        """Every setting, defaults included. Loading it gives this scenario again."""
        top = self.top.as_dict()
        if self.map_file:
            top["map"] = map_path(self.map_file)
        else:
            del top["map"]
        return {
            **top,
            "rounds": "endless" if self.endless else self.rounds,
            "rate": self.rate,
            "task": {"name": self.task_name, **self.task.options.as_dict(path)},
            "law": self.law.as_dict(),
            "graph": {"name": self.graph_name, **self.shape.as_dict()},
            "network": self.network.as_dict(path),
        }


def _section(written: str | Mapping[str, Any]) -> dict[str, Any]:
    return {"name": written} if isinstance(written, str) else dict(written)
