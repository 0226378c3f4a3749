"""Which law a scenario runs, with which options."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dolo_ros.common.errors import InputError
from dolo_ros.common.settings import shown
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.sections import homes_outside
from dolo_ros.laws.admm import Admm
from dolo_ros.laws.admm.on_programs import AdmmOnPrograms
from dolo_ros.laws.law import Law
from dolo_ros.laws.relay import RelayLaw
from dolo_ros.network.graph import Graph
from dolo_ros.tasks.estimating import Estimating
from dolo_ros.tasks.model import Model
from dolo_ros.tasks.self_localization import SelfLocalization
from dolo_ros.tasks.task import Task


@dataclass(frozen=True)
class ChosenLaw:
    name: str
    kind: type[Law]
    options: Any
    alone: bool = False

    def as_dict(self) -> dict[str, Any]:
        head = {"name": catalogue.ALONE, "using": self.name} if self.alone else {"name": self.name}
        return {**head, **self.options.as_dict()}


def choose_law(section: Mapping[str, Any], task_name: str, task: Task, graph: Graph) -> ChosenLaw:
    given = dict(section)
    name = given.pop("name", None)
    alone = name == catalogue.ALONE
    if alone:
        name, graph = given.pop("using", None), Graph(graph.agents, graph.keys[:0])  # it uses no link
    if not isinstance(name, str | None):
        raise InputError(f"law.name must be text, not {shown(name)}")
    common = {key: value for key, value in given.items() if key in Law.Options.declared()}
    if name is None:
        preferred = [task.defaults.law, *catalogue.BUILT_IN["law"]]
        name = next(
            (law for law in preferred if not _misfit(_with_options(law, common, task), task, graph)),
            preferred[0],
        )
    law = _with_options(name, given, task)
    if reason := _misfit(law, task, graph):
        fitting = [
            other for other in catalogue.BUILT_IN["law"] if not _misfit(_with_options(other, common, task), task, graph)
        ]
        raise InputError(
            f"the law {name} does not fit the task {task_name} here: {reason}. "
            f"Laws that fit: {', '.join(fitting) or 'none, with this graph and feedback'}"
        )
    if alone and law.kind.centralised:
        raise InputError(f"law.using must be a decentralized law, not {name}")
    return ChosenLaw(name, law.kind, law.options, alone)


def _with_options(name: str, given: Mapping[str, Any], task: Task) -> ChosenLaw:
    kind = catalogue.find("law", name)
    kind = AdmmOnPrograms if kind is Admm and isinstance(task, Model) else kind
    feedback = {} if task.gradients else {"feedback": "bandit"}
    defaults = kind.suited(task.defaults.laws.get(name, {}), given, task)
    try:
        options = kind.Options.parse({**feedback, **defaults, **given}, "law", homes_outside("law"))
    except InputError as error:
        raise InputError(f"{error} (the law is {name})") from None
    return ChosenLaw(name, kind, options)


def _misfit(law: ChosenLaw, task: Task, graph: Graph) -> str | None:
    if not task.gradients and law.options.feedback != "bandit":
        return "the task offers only values, so law.feedback must be bandit"
    if law.kind is RelayLaw and not (isinstance(task, Estimating) and task.beliefs):
        return "it is for self_localization, pursuit, and localization with task.moving"
    if isinstance(task, SelfLocalization) and (law.kind is Admm or law.kind.centralised):
        return "it needs constraints that stay the same, and here they change with every sighting"
    if isinstance(task, Model) and law.kind is not AdmmOnPrograms and (reason := task.only_admm()):
        return reason
    if isinstance(task, Model) and law.options.feedback == "bandit":
        return "bandit feedback probes inside a box, a ball or a simplex, and a model's sets may be anything"
    if law.options.feedback == "bandit" and task.space.inner_radius <= 0:
        return "bandit feedback needs a set with an interior to probe"
    return law.kind.misfit(law.options, task, graph)
