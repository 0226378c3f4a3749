"""Your own problem, written in CVXPY for one agent."""

import importlib.util
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.settings import Settings, option, shown
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.optimization.model import functions
from dolo_ros.optimization.model.inputs import Inputs, checked_input
from dolo_ros.optimization.model.shares import Shares
from dolo_ros.optimization.model.source import PICKLED, find_function
from dolo_ros.optimization.problem.constraints import Coupling, Pairwise
from dolo_ros.optimization.problem.costs import Cost
from dolo_ros.optimization.problem.problem import Defaults, LawTraits, agents_option
from dolo_ros.optimization.problem.programs import ProgramProblem, Programs
from dolo_ros.parts import Parts
from dolo_ros.parts.part import Guard, Round
from dolo_ros.parts.picture import Picture, Style
from dolo_ros.robots.body import Robots
from dolo_ros.tasks.task import Task

XY = np.arange(2)
INFEASIBLE = "infeasible"  # in the record: no decision keeps the agent's own constraints
MOST_SHARES_DRAWN = 12  # each has a chart of its own


class OwnConstraints(Guard):
    """Moves each decision into the agent's own constraints of this very round. The law could only know the last."""

    hides_optimum = False
    records = {INFEASIBLE: ()}

    def __init__(self, model: "Model") -> None:
        self._model = model

    def constrain(self, now: Round) -> None:
        now.decision, now.record[INFEASIBLE] = functions.nearest_allowed(self._model.fleet, now.data, now.decision)


class Model(Task, ProgramProblem):
    """Your own problem: a Python function that states one agent's part in CVXPY."""

    class Options(Settings):
        model: Any = option(None, "FILE.py:function, or package.module:function")
        agents: int | None = agents_option(None)
        inputs: dict[str, Any] = option({}, "by name: a value, {each: [...]}, {file: ...} or {topic: ..., start: ...}")
        starts: list[tuple[float, float] | tuple[float, float, float]] | None = option(
            None, "for a model that drives robots: x, y and perhaps yaw of each"
        )
        step: float = option(0.02, "with robots: the longest move in a round, in metres", above=0)
        separation: float = option(0.35, "with robots: the least distance between centres", above=0)
        tolerance: float = option(0.1, "with robots: one that ends this near its destination is there", above=0)
        safety: bool = option(True, "with robots: keep them apart")

        def check(self) -> None:
            self.inputs = {name: checked_input(name, given) for name, given in self.inputs.items()}
            self.function = self.model if callable(self.model) else None
            if self.function:
                self.home: Path | str = self._saved(self.function)
                self.name = getattr(self.function, "__name__", "model")
                return
            home, _, self.name = str(self.model).rpartition(":")
            well_formed = isinstance(self.model, str) and home and "\0" not in home and self.name.isidentifier()
            if not well_formed:
                raise InputError(
                    f"task.model must look like site.py:charger or package.module:charger, not {shown(self.model)}"
                )
            self.home = Path(home) if home.endswith((".py", PICKLED)) else home

        def _saved(self, function: Callable[..., Any]) -> Path:
            """So that the run folder holds it, as it would a file. One that cannot be saved still runs."""
            self._folder = tempfile.TemporaryDirectory()
            file = Path(self._folder.name) / f"model{PICKLED}"
            file.touch()
            with suppress(Exception):
                file.write_bytes(importlib.import_module("cloudpickle").dumps(function))
            return file

        def find_files(self, find: Callable[[str, Path], Path]) -> None:
            if isinstance(self.home, Path):
                self.home = find("model", self.home)
            for name, given in self.inputs.items():
                if isinstance(given, dict) and "file" in given:
                    given["file"] = find(f"inputs.{name}.file", given["file"])

        def as_dict(self, path: Callable[[Path], Any] = str) -> dict[str, Any]:
            home = path(self.home) if isinstance(self.home, Path) else self.home
            return {**super().as_dict(path), "model": f"{home}:{self.name}"}

    unique_optimum = False
    defaults = Defaults(rounds=300, rate=10.0)

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.picture_style = Style(title=options.name, decides_places=False)
        self.agents = options.agents or _agents_listed(options)
        if not self.agents:
            raise InputError("task.agents is required: say how many agents run the model")
        if options.starts:
            starts = [(*start, 0.0)[:3] for start in options.starts]  # the yaw is 0 unless it is given
            self.body = Robots(starts, options.step, options.separation, options.tolerance, options.safety)
            if len(starts) != self.agents:
                raise InputError(f"task.starts lists {len(starts)} positions for {self.agents} agents")

    def put_on_graph(self, graph: Graph, names: Sequence[str]) -> None:
        for package in ("cvxpy", "clarabel"):
            if importlib.util.find_spec(package) is None:
                raise InputError(f"a model needs {package}: pip install cvxpy clarabel numpy=={np.__version__}")
        from dolo_ros.optimization.model.fleet import FleetModel

        options = self.options
        starts = self.body.starts[:, :2] if self.body else None
        function = options.function or find_function(options.home, options.name)
        fleet = FleetModel(function, Inputs(options.inputs, names), graph, starts)

        self.fleet = fleet
        self.dim = fleet.dim
        self.space = functions.ModelSets(fleet, np.arange(self.agents))
        self.closed_loop = fleet.reads_positions
        if not fleet.has_ties:
            self.kind = "coupled"
        elif fleet.sums or fleet.ties_change:
            self.kind = "mixed"
        else:
            self.kind = "pairwise"
        self.sets_change = any(part.set_changes for part in fleet.parts)
        self.live_inputs = any(part.topics for part in fleet.parts)

    def programs(self, batch: Batch) -> Programs:
        from dolo_ros.optimization.model.batch_programs import ModelPrograms

        return ModelPrograms(self.fleet, batch)

    def build_parts(self, batch: Batch) -> Parts:
        parts = super().build_parts(batch)
        if self.sets_change:
            return replace(parts, guards=[OwnConstraints(self), *parts.guards])
        return parts

    def build_picture(self) -> Picture:
        picture = super().build_picture()
        if self.fleet.sums:
            return replace(picture, sums=lambda data, x: self._shares.at(data, x))
        return picture

    @cached_property
    def _shares(self) -> Shares:
        """Made only where the run is drawn, since it compiles a formula for each bound."""
        return Shares(self.fleet, MOST_SHARES_DRAWN)

    def misfit_of_law(self, law: LawTraits) -> str | None:
        reason = None if law.solves_programs else self._misfit_of_gradient_laws()
        if reason:
            return reason
        if law.bandit:
            return "bandit feedback probes inside a box, a ball or a simplex, and a model's sets may be anything"
        return None

    def _misfit_of_gradient_laws(self) -> str | None:
        changes = "to stay the same, and the model's hold an input that changes"
        if self.sets_change:
            return f"it needs each agent's own constraints {changes}"
        if self.kind == "mixed" and self.fleet.sums:
            return "it takes either shared sums or constraints with neighbours, and the model has both"
        if self.kind == "mixed":
            return f"it needs the constraints with neighbours {changes}"
        return None

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self.fleet.rows(rounds, agents)

    def start(self, agents: Ints) -> Floats:
        x = np.zeros((len(agents), self.dim))
        for k, row in enumerate(self.sense(np.array([1]), agents)[0]):
            part = self.fleet.part_of(row)
            robot_at = self.body.starts[part.index, :2] if self.body else None
            x[k, : part.dim] = part.start(row, robot_at)
        return x

    def cost(self, data: Floats) -> Cost:
        return functions.ModelCost(self.fleet, data)

    def coupling(self, data: Floats) -> Coupling:
        return functions.ModelSums(self.fleet, data)

    def pairwise(self, i: Ints, j: Ints) -> Pairwise:
        return functions.ModelTies(self.fleet, i, j)

    def pairwise_in_rounds(self, i: Ints, j: Ints, data: Floats) -> Pairwise:
        return functions.ModelTies(self.fleet, i, j, data)

    def destination(self, data: Floats, x: Floats) -> Floats:
        return self.fleet.evaluate(lambda part: (part.destination, XY), 2, data, x)

    def locate(self, data: Floats, positions: Floats) -> None:
        self.fleet.locate(data, positions)


def _agents_listed(options: Model.Options) -> int:
    """As many as there are starts, or else values in the first input that has one for each; 0 with neither."""
    if options.starts:
        return len(options.starts)
    for given in options.inputs.values():
        if isinstance(given, dict) and "each" in given:
            return len(given["each"])
    return 0
