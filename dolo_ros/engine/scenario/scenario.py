"""A checked scenario: everything that a node, the simulator or the monitor needs to start."""

import os
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dolo_ros.common.errors import InputError, noting_warnings, suggestion
from dolo_ros.common.limits import MAX_DIMENSION, MAX_ROUNDS
from dolo_ros.common.settings import Settings, shown
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.checks import check_fleet, check_length
from dolo_ros.engine.scenario.choice_of_law import choose_law
from dolo_ros.engine.scenario.document import Document, Source, read_document
from dolo_ros.engine.scenario.sections import Top, homes_outside
from dolo_ros.estimation.estimator import Beliefs
from dolo_ros.files.floor_map import FloorMap, read_map
from dolo_ros.laws.relay import RelayLaw
from dolo_ros.network.delays import with_delay_in_rounds
from dolo_ros.network.failures import FailingLinkModel, Failures
from dolo_ros.network.link_model import Network
from dolo_ros.network.shapes import SHAPES
from dolo_ros.optimization.problem.constraints import BothEnds
from dolo_ros.robots import status
from dolo_ros.robots.bags.options import BagOptions
from dolo_ros.robots.bags.request import Request
from dolo_ros.robots.placing import placed
from dolo_ros.robots.planning.scans import SECTORS
from dolo_ros.robots.plants.wheels import Planar
from dolo_ros.tasks.estimating import Estimating
from dolo_ros.tasks.model import Model
from dolo_ros.tasks.self_localization import SelfLocalization
from dolo_ros.tasks.task import Task, body_of

S = TypeVar("S", bound=Settings)


def load(source: Source, overrides: Mapping[str, Any] | None = None, *, under_ros: bool = False) -> "Scenario":
    """Read and check a YAML file, a bundled name or a mapping. Overrides have dotted keys."""
    document = read_document(source)
    try:
        document.override(overrides or {})
        with noting_warnings() as noted:
            return Scenario(document, under_ros, noted)
    except InputError as error:
        raise InputError(f"{document.label}: {error}") from None


class Scenario:
    def __init__(self, document: Document, under_ros: bool, warnings: list[str]) -> None:
        self._document, self.file, self.warnings = document, document.file, warnings
        self.top = top = Top.parse({"task": {}, **document.content}, "", homes_outside(""))
        self.seed, self.robots, self.record, self.namespace = top.seed, top.robots, top.record, top.namespace
        self.on_robots = under_ros and top.robots.body != "none"
        self.map_file = self._find("map", top.map) if top.map else None
        self.map: FloorMap | None = read_map(self.map_file) if self.map_file else None

        self._build_task(_section(top.task))
        self.agents = self.task.agents
        self.rate = top.rate or self.task.defaults.rate
        if isinstance(self.task, Estimating):
            self.task.set_rate(self.rate)
        if isinstance(self.task, SelfLocalization) and self.robots.pose == "odometry":
            self.robots.offsets = self.robots.offsets or "starts"
        self.drive = self.robots.drive(self.rate)
        if self.on_robots or self.robots.simulates_wheels:
            self.task.put_on_wheels(self.drive)
        if self.map:
            self.task.put_on_map(self.map)
        self.body = body_of(self.task)
        self.endless = top.rounds == "endless"
        self.rounds = self._count_rounds()
        check_length(self, "names", top.names)
        if self.body:
            self.body = self.task.body = placed(self.body, self.map, bool(self.task.wheel_limits), self.names)
        self._build_graph(_section(top.graph))
        if self.model:
            self.model.take_fleet(self.graph, self.names)
        if self.task.dim > MAX_DIMENSION:
            raise InputError(f"task: decisions of {self.task.dim:,} numbers are past the limit of {MAX_DIMENSION:,}")
        self.measured = self.on_robots or bool(under_ros and self.model and self.model.live_inputs)  # or foreseen
        self.law = choose_law(_section(top.law), self.task_name, self.task, self.graph)
        self.network = self._parse(Network, with_delay_in_rounds(top.network, self.rate), "network")
        self.link_model = self.network.build(self.graph, self.seed)
        self.failures = Failures(top.failures, self.agents, self.rounds)
        if self.failures:
            self.link_model = FailingLinkModel(self.link_model, self.failures)
        check_fleet(self, under_ros)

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

    def _count_rounds(self) -> int:
        asked, available = self.top.rounds, self.task.last_round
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

    @cached_property
    def moves(self) -> bool:
        """Whether the task's decisions move robots or vehicles."""
        no_links = np.zeros(0, dtype=np.int64)
        return self.task.motion(np.arange(1), no_links, no_links) is not None

    @cached_property
    def steers(self) -> bool:
        """Whether the agents command their robots. If not, `cmd_vel` is left to others, such as a joystick."""
        return self.on_robots and (self.task.closed_loop or self.body is not None or any(self.robots.patrol))

    @cached_property
    def starts(self) -> list[Planar]:
        """Each robot's pose at the start, if the task has robots."""
        poses = self.task.poses()
        return [] if poses is None else [Planar.of(*pose) for pose in poses.tolist()]

    @property
    def has_bodies(self) -> bool:
        return self.on_robots or self.moves

    def try_every_agent(self) -> None:
        """A node compiles only its own part of a model, so whoever starts a run looks for mistakes in all of them."""
        if self.model:
            self.model.start(np.arange(self.agents))

    @cached_property
    def status_width(self) -> int:
        """The bodies' status, and then what the agents believe."""
        if self.beliefs:
            return self.body_width + self.beliefs.columns.width
        return self.body_width if self.has_bodies or self.model else 0

    @property
    def body_width(self) -> int:
        return status.WIDTH + SECTORS * self.scans

    @property
    def beliefs(self) -> Beliefs | None:
        return self.task.beliefs if isinstance(self.task, Estimating) and self.law.kind is RelayLaw else None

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
    def sample(self) -> np.ndarray:
        """Agent 0's row of round 1, which shows the task's sizes."""
        return self.task.sense(np.ones(1, dtype=np.int64), np.arange(1))[0]

    @property
    def some_decision(self) -> np.ndarray:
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
