"""A checked scenario: everything that a node, the simulator or the monitor needs to start."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dolo_ros.bags.options import BagOptions
from dolo_ros.bags.request import Request
from dolo_ros.errors import InputError, noting_warnings, suggestion, warn
from dolo_ros.estimation.estimator import Beliefs
from dolo_ros.files import mrclam
from dolo_ros.files.floor_map import FloorMap, portable_map, read_map
from dolo_ros.laws.relay import RelayLaw
from dolo_ros.limits import MAX_DIMENSION, MAX_ROUNDS
from dolo_ros.motion import status
from dolo_ros.motion.placing import placed
from dolo_ros.motion.scans import SECTORS
from dolo_ros.motion.wheels import Planar
from dolo_ros.network.damage import Network
from dolo_ros.network.delays import with_delay_in_rounds
from dolo_ros.network.failures import FailingDamage, Failures
from dolo_ros.network.shapes import SHAPES
from dolo_ros.problem.constraints import BothEnds
from dolo_ros.scenario import catalogue
from dolo_ros.scenario.choice_of_law import choose_law
from dolo_ros.scenario.document import Document, Source, read_document
from dolo_ros.scenario.sections import Top, homes_outside
from dolo_ros.settings import Settings, shown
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


def input_files(path: Path) -> list[Path]:
    """The files behind a path option, which may name an MRCLAM folder."""
    return mrclam.input_files(path) if path.is_dir() else [path]


class Scenario:
    def __init__(self, document: Document, under_ros: bool, warnings: list[str]) -> None:
        self._document, self.file, self.warnings = document, document.file, warnings
        if "task" not in document.content:
            Top.parse({**document.content, "task": {}}, "", homes_outside(""))  # a misspelt key is the likelier fault
            raise InputError(f"task.name is required; one of {', '.join(catalogue.entries('task'))}")
        self.top = top = Top.parse(document.content, "", homes_outside(""))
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
        self._check_length("names", top.names)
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
        self.damage = self.network.build(self.graph, self.seed)
        self.failures = Failures(top.failures, self.agents, self.rounds)
        if self.failures:
            self.damage = FailingDamage(self.damage, self.failures)
        self._check_fleet(under_ros)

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

    def _check_fleet(self, under_ros: bool) -> None:
        task, graph = self.task, self.graph
        for key, listed in (("robots.offsets", self.robots.offsets), *self._law_lists()):
            self._check_length(key, listed)
        if under_ros and self.law.kind.centralised:
            raise InputError(f"the law {self.law.name} sees every agent's data, so it runs only in `dolo sim`")
        self._check_robots()
        if graph.radio_range is not None and not self.body and task.scene(self.sample, self._some_decision) is None:
            raise InputError(f"graph.name: radio_range needs agents with positions, and {self.task_name} has none")
        if late := [failure.round for failure in self.top.failures if failure.round > self.rounds]:
            warn(f"failures: one is in round {late[0]}, after the run's last, {self.rounds}")
        if late := [outage.rounds[0] for outage in self.network.outages if outage.rounds[0] > self.rounds]:
            warn(f"network.outages: one begins in round {late[0]}, after the run's last, {self.rounds}")
        if not self.top.names and (moved := [pair for pair in zip(task.labels, self.names) if _misleads(*pair)]):
            warn("the file's {} is the agent {}; to keep the file's names, list them in `names`".format(*moved[0]))
        if task.kind == "pairwise" and len(graph) and not self.edge_constraint.alike:
            warn("the task's pairwise(i, j) and pairwise(j, i) are different constraints; both must have the same rows")
        if graph.pieces > 1:
            warn(f"the graph is in {graph.pieces} pieces that cannot all hear each other, so they will not agree")

    def _check_length(self, key: str, listed: object) -> None:
        if isinstance(listed, list) and len(listed) != self.agents:
            raise InputError(f"{key} lists {len(listed)} entries, but the task has {self.agents} agents")

    def _check_robots(self) -> None:
        task, robots = self.task, self.robots
        if self.on_robots and not self.starts:
            raise InputError(
                f"robots.body must be none, since {self.task_name} has no robots here. "
                "The tasks that drive have them, and so do localization and self_localization without a recording"
            )
        if self.on_robots and self.moves and not self.body:
            raise InputError(f"to steer real robots, {self.task_name} must set `body`, in place of defining motion()")
        if self.body and len(self.body.starts) != self.agents:
            raise InputError(f"the task's body has {len(self.body.starts)} starts for {self.agents} agents")
        if self.body and (shape := task.destination(self.sample, self._some_decision).shape) != (1, 2):
            raise InputError(f"a destination must be an x and a y, and the task gives one robot the shape {shape[1:]}")
        if self.map and self.moves and not self.body:
            raise InputError(f"map: {self.task_name} moves its agents by a rule of its own, which knows no walls")
        if self.on_robots and robots.scan and not self.scans:
            raise InputError("robots.scan needs a task that steers its robots, with task.safety on or a map")
        if self.on_robots and isinstance(robots.offsets, list) and robots.pose != "odometry":
            warn(f"robots.offsets is not used, since poses from {robots.pose} are already in the shared frame")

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
    def scans(self) -> bool:
        return self.on_robots and self.robots.scan and self.body is not None and self.body.plans

    def _law_lists(self) -> list[tuple[str, object]]:
        declared = self.law.options.declared()
        return [(f"law.{key}", getattr(self.law.options, key)) for key in declared if declared[key][1].per_agent]

    @cached_property
    def names(self) -> list[str]:
        return self.top.names or [f"robot_{index}" for index in range(self.agents)]

    @cached_property
    def sample(self) -> np.ndarray:
        """Agent 0's row of round 1, which shows the task's sizes."""
        return self.task.sense(np.ones(1, dtype=np.int64), np.arange(1))[0]

    @property
    def _some_decision(self) -> np.ndarray:
        return np.zeros((1, self.task.dim)) if self.model else self.task.start(np.arange(1))

    @cached_property
    def rows(self) -> int:
        """Of the coupled constraint, or of each edge's."""
        if self.task.kind == "pairwise":
            return self.task.pairwise(self.graph.receiver[:1], self.graph.sender[:1]).rows
        return self.task.coupling(self.sample).value(self._some_decision).shape[-1]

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

    def input_digests(self) -> dict[str, str]:
        """Of the content behind each option that names a file, by dotted key."""
        digests = {}

        def note(section: str, key: str, path: Path) -> Path:
            kept = self.task.options.kept(path) if isinstance(self.task.options, BagOptions) else path
            digests[f"{section}.{key}"] = hashlib.sha256("".join(_content_hash(kept)).encode()).hexdigest()
            return path

        self.task.options.find_files(partial(note, "task"))
        self.network.find_files(partial(note, "network"))
        if self.map_file:
            hashes = (hashlib.sha256(content).digest() for content in portable_map(self.map_file).values())
            digests["map"] = hashlib.sha256(b"".join(hashes)).hexdigest()
        return digests

    def fingerprint(self, fleet_id: str = "") -> int:
        """48 bits, which a float holds exactly, of all that the nodes of one fleet must agree on."""
        settings = self.as_dict()
        agreed = [settings[key] for key in ("seed", "rounds", "rate", "names", "law", "graph")]
        agreed += settings["failures"] + ["scan"] * self.scans
        agreed += [self.map.digest()] if self.map else []
        options = self.task.options.as_dict(_content_hash) | dict.fromkeys(self.task.scores_only)
        task = [self.task_name, options, self.on_robots, self.task.revision, self.law.kind.revision]
        text = json.dumps([agreed, task, self.network.every, fleet_id], sort_keys=True)
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6], "big")


def _section(written: str | Mapping[str, Any]) -> dict[str, Any]:
    return {"name": written} if isinstance(written, str) else dict(written)


def _misleads(label: str, name: str) -> bool:
    return label != name and re.fullmatch(r"robot_\d+", label) is not None


def _content_hash(path: Path) -> list[str]:
    return sorted(hashlib.sha256(file.read_bytes()).hexdigest() for file in input_files(path))
