"""Which law a scenario runs, with which options."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from dolo_ros.common.errors import InputError
from dolo_ros.common.settings import shown
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.sections import homes_outside
from dolo_ros.laws.law import Law
from dolo_ros.network.graph import Graph
from dolo_ros.optimization.problem.problem import LawTraits, Problem


@dataclass(frozen=True)
class ChosenLaw:
    name: str  # as it was written, which may be an import path
    kind: type[Law]
    options: Any
    alone: bool = False

    @property
    def short_name(self) -> str:
        return catalogue.short_name("law", self.name)

    def as_dict(self) -> dict[str, Any]:
        head = {"name": catalogue.ALONE, "using": self.name} if self.alone else {"name": self.name}
        return {**head, **self.options.as_dict()}


def choose_law(section: Mapping[str, Any], task_name: str, problem: Problem, graph: Graph) -> ChosenLaw:
    given = dict(section)
    name = given.pop("name", None)
    alone = name == catalogue.ALONE
    if alone:
        name = given.pop("using", None)
        graph = Graph(graph.agents, graph.keys[:0])  # it uses no link
    if not isinstance(name, str | None):
        raise InputError(f"law.name must be text, not {shown(name)}")
    common_options = {key: value for key, value in given.items() if key in Law.Options.declared()}

    def those_that_fit(*names: str) -> Iterator[str]:
        return (each for each in names if not _misfit(_with_options(each, common_options, problem), problem, graph))

    if name is None:
        preferred = problem.defaults.law
        name = next(those_that_fit(preferred, *catalogue.BUILT_IN["law"]), preferred)
    law = _with_options(name, given, problem)
    if reason := _misfit(law, problem, graph):
        fitting = ", ".join(those_that_fit(*catalogue.BUILT_IN["law"])) or "none, with this graph and feedback"
        raise InputError(f"the law {name} does not fit the task {task_name} here: {reason}. Laws that fit: {fitting}")
    if alone and law.kind.centralised:
        raise InputError(f"law.using must be a decentralized law, not {name}")
    return replace(law, alone=alone)


def _with_options(name: str, given: Mapping[str, Any], problem: Problem) -> ChosenLaw:
    kind = catalogue.find("law", name).variant_for(problem)
    feedback = {} if problem.gradients else {"feedback": "bandit"}
    by_short_name = {catalogue.short_name("law", law): options for law, options in problem.defaults.laws.items()}
    defaults = kind.suited(by_short_name.get(catalogue.short_name("law", name), {}), given, problem)
    try:
        options = kind.Options.parse({**feedback, **defaults, **given}, "law", homes_outside("law"))
    except InputError as error:
        raise InputError(f"{error} (the law is {name})") from None
    return ChosenLaw(name, kind, options)


def _misfit(law: ChosenLaw, problem: Problem, graph: Graph) -> str | None:
    bandit = law.options.feedback == "bandit"
    if not problem.gradients and not bandit:
        return "the task offers only values, so law.feedback must be bandit"
    traits = LawTraits(
        bandit=bandit,
        solves_programs=law.kind.solves_programs,
        needs_fixed_constraints=law.kind.needs_fixed_constraints or law.kind.centralised,
    )
    if reason := problem.misfit_of_law(traits):
        return reason
    if bandit and problem.space.inner_radius <= 0:
        return "bandit feedback needs a set with an interior to probe"
    return law.kind.misfit(law.options, problem, graph)
