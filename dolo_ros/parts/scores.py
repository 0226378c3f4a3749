"""Every score that dolo_ros knows, declared once. The terminal, the monitor, sweeps and reports all read this table.

A task may add measures that are not here. They are saved like the others, and a report draws them under their names.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, Flag, auto
from typing import Any

from dolo_ros.common.wording import finite, plain, title_of

COST_UNITS = "cost units"
CONSTRAINT_UNITS = "constraint units"
DECISION_UNITS = "decision units"
LONGEST_TITLE = 40  # characters of a task's own measure, which must fit along an axis


class Theme(Enum):
    """In the order of a run's page."""

    ROBOTS = auto()
    ACCURACY = auto()
    COST = auto()
    REGRET = auto()
    VIOLATION = auto()
    PAPERS = auto()
    NETWORK = auto()
    OTHER = auto()


class Shown(Flag):
    """Where a score appears, besides the run folder and the table at the end of a run's page."""

    NOWHERE = 0
    TERMINAL = auto()  # as a run ends
    LOG = auto()  # the monitor's, while a fleet runs
    SWEEP = auto()  # in the table that a sweep prints
    HIGHLIGHT = auto()  # in large type, below a run's animation
    CHART = auto()  # over one run's rounds
    GROUP_TABLE = auto()  # in the final scores of a comparison
    GROUP_CHART = auto()  # over the rounds of a comparison's groups
    KEY_CHART = auto()  # against each key that a sweep varied


@dataclass(frozen=True)
class Limit:
    """A bound on a score: `size` times an entry of the run's summary, or `size` itself if no entry is named."""

    entry: str = ""
    size: float = 1.0

    def value_in(self, summary: Mapping[str, Any]) -> float | None:
        if not self.entry:
            return self.size
        given = finite(summary.get(self.entry))
        return self.size * given if given else None


@dataclass(frozen=True)
class Score:
    name: str  # of its column in metrics.csv, and of its key in summary.json
    title: str
    unit: str = ""
    meaning: str = ""  # a sentence, for reports
    brief: str = ""  # a few words, for the terminal
    theme: Theme = Theme.OTHER
    shown: Shown = Shown.NOWHERE
    limit: Limit | None = None
    main: bool = False  # every run has its column, and a reason in the summary where it is not known
    count: bool = False  # the summary holds its column's last value as a whole number
    total: bool = False  # a sum over the rounds so far
    against_best_fixed: bool = False  # so it needs the whole run
    leads: bool = False  # its figure comes before the others of its theme
    by_decades: bool = False  # one run's chart may have a logarithmic axis
    caption: str = ""  # follows `meaning` below that chart


IN_COMPARISONS = Shown.GROUP_TABLE | Shown.GROUP_CHART | Shown.KEY_CHART
AFTER_SETTLING = "The first rounds after something appears are not counted."

# The main scores stand in the order of their columns in metrics.csv, which scripts may rely on.
TABLE = (
    Score(
        "cost",
        title="Cost",
        unit=COST_UNITS,
        meaning="Everything that the agents paid, over all rounds.",
        brief="what all agents paid, over all rounds",
        theme=Theme.COST,
        shown=Shown.TERMINAL | Shown.SWEEP | Shown.CHART,
        main=True,
        total=True,
    ),
    Score(
        "static_regret",
        title="Static regret",
        unit=COST_UNITS,
        meaning="Cost above that of the best fixed decisions, chosen with hindsight.",
        brief="cost above that of the best fixed decisions",
        theme=Theme.REGRET,
        shown=Shown.TERMINAL | Shown.LOG | Shown.SWEEP | Shown.CHART | IN_COMPARISONS,
        main=True,
        total=True,
        against_best_fixed=True,
    ),
    Score(
        "dynamic_regret",
        title="Dynamic regret",
        unit=COST_UNITS,
        meaning="Cost above that of the best decisions for each round.",
        brief="cost above that of each round's best decisions",
        theme=Theme.REGRET,
        shown=Shown.TERMINAL | Shown.LOG | Shown.SWEEP | Shown.CHART | IN_COMPARISONS,
        main=True,
        total=True,
    ),
    Score(
        "violation",
        title="Violation",
        unit=CONSTRAINT_UNITS,
        meaning="How far the constraints were broken on balance: slack offsets breaches in other rounds.",
        brief="the constraints' breaches summed over all rounds, less their slack",
        theme=Theme.VIOLATION,
        shown=Shown.TERMINAL | Shown.LOG | Shown.SWEEP | Shown.CHART | IN_COMPARISONS,
        main=True,
        total=True,
    ),
    Score(
        "hard_violation",
        title="Hard violation",
        unit=CONSTRAINT_UNITS,
        meaning="Every breach of the constraints added up, with no credit for slack.",
        brief="the sum of all breaches, even before the fleet settled; the verdict judges the end",
        theme=Theme.VIOLATION,
        shown=Shown.TERMINAL | Shown.CHART | IN_COMPARISONS,
        main=True,
        total=True,
    ),
    Score(
        "error",
        title="Error",
        unit=DECISION_UNITS,
        meaning="The root mean square distance to the truth, or to the robots' goals.",
        brief="distance to the truth or the goals, in the last round",
        theme=Theme.ACCURACY,
        shown=Shown.TERMINAL | Shown.LOG | Shown.SWEEP | Shown.HIGHLIGHT | Shown.CHART | IN_COMPARISONS,
        main=True,
        by_decades=True,
    ),
    Score(
        "rms_error",
        title="Error so far",
        unit="m",
        meaning="The root mean square distance to the truth, over all rounds so far.",
        brief="metres from the truth, as a root mean square over the run",
        theme=Theme.ACCURACY,
        shown=Shown.TERMINAL | Shown.HIGHLIGHT | Shown.CHART | IN_COMPARISONS,
        leads=True,
        caption=AFTER_SETTLING,
    ),
    Score(
        "coverage",
        title="Truth in the ellipse",
        unit="fraction",
        meaning="The share of true positions inside their 95% ellipses.",
        brief="the share of true positions inside their 95% ellipses",
        theme=Theme.ACCURACY,
        shown=Shown.TERMINAL | Shown.HIGHLIGHT | Shown.CHART | Shown.GROUP_TABLE | Shown.KEY_CHART,
        limit=Limit(size=0.75),  # well under 95%, since errors in successive rounds are alike
        caption=AFTER_SETTLING,
    ),
    Score(
        "distance",
        title="Distance to optimum",
        unit=DECISION_UNITS,
        meaning="The root mean square distance to a central solver's decisions for the round.",
        theme=Theme.ACCURACY,
        shown=Shown.CHART | Shown.GROUP_CHART | Shown.KEY_CHART,
        by_decades=True,
    ),
    Score(
        "makespan",
        title="Time to arrive",
        unit="rounds",
        meaning="The makespan: the first round in which every robot is at its goal, or has failed for good.",
        brief="rounds until all had arrived",
        theme=Theme.ROBOTS,
        shown=Shown.TERMINAL | Shown.HIGHLIGHT | Shown.GROUP_TABLE | Shown.KEY_CHART,
    ),
    Score(
        "arrived",
        title="Arrived",
        unit="robots",
        meaning="How many robots are at their goals, or through the crossing.",
        brief="robots at their goals, in the last round",
        theme=Theme.ROBOTS,
        shown=Shown.TERMINAL | Shown.HIGHLIGHT | Shown.CHART | Shown.GROUP_TABLE | Shown.KEY_CHART,
        count=True,
    ),
    Score(
        "min_separation",
        title="Closest approach",
        unit="m",
        meaning="The least distance between two robots so far.",
        brief="the closest that two robots came, in metres",
        theme=Theme.ROBOTS,
        shown=(
            Shown.TERMINAL
            | Shown.LOG
            | Shown.SWEEP
            | Shown.HIGHLIGHT
            | Shown.CHART
            | Shown.GROUP_TABLE
            | Shown.KEY_CHART
        ),
        limit=Limit("separation"),
    ),
    Score(
        "min_clearance",
        title="Closest to a wall",
        unit="m",
        meaning="The least distance from a robot's centre to a wall so far.",
        brief="the closest that a robot's centre came to a wall, in metres",
        theme=Theme.ROBOTS,
        shown=Shown.TERMINAL | Shown.HIGHLIGHT | Shown.CHART | Shown.GROUP_TABLE | Shown.KEY_CHART,
        limit=Limit("separation", size=0.5),  # a robot is a disc as wide as the separation
    ),
    Score(
        "shape_error",
        title="Shape error",
        unit="m",
        meaning="The furthest that a robot has been from its place while under way.",
        brief="the furthest that a robot strayed from its place, in metres",
        theme=Theme.ROBOTS,
        shown=Shown.TERMINAL | Shown.CHART,
    ),
    Score(
        "off_course",
        title="Off course",
        unit="m",
        meaning="The farthest that a robot is from where its decision says.",
        brief="metres from the worst robot to where its decision says, in the last round",
        theme=Theme.ROBOTS,
        shown=Shown.TERMINAL | Shown.CHART,
    ),
    Score(
        "max_jerk",
        title="Largest jerk",
        unit="m/s³",
        meaning="The fastest change of acceleration so far.",
        brief="the fastest change of acceleration, in m/s^3",
        theme=Theme.ROBOTS,
        shown=Shown.TERMINAL | Shown.GROUP_TABLE,
        limit=Limit("jerk_limit"),
    ),
    Score(
        "speed_error",
        title="Speed error",
        unit="fraction",
        meaning="The largest gap to the reference speed, as a share of it.",
        brief="the largest gap to the reference speed, as a share of it, in the last round",
        theme=Theme.ROBOTS,
        shown=Shown.TERMINAL,
        limit=Limit(size=0.02),  # a vehicle this near to the reference counts as back at speed
    ),
    Score(
        "relative_regret",
        title="Relative regret",
        unit="× round 1",
        meaning="Yan and Cao's measure: static regret per round, as a multiple of the first round's.",
        theme=Theme.PAPERS,
        shown=Shown.CHART,
        against_best_fixed=True,
        by_decades=True,
    ),
    Score(
        "relative_violation",
        title="Relative violation",
        unit="× round 1",
        meaning="Yan and Cao's measure: violation per round, as a multiple of the first round's.",
        theme=Theme.PAPERS,
        shown=Shown.CHART,
        by_decades=True,
    ),
    Score(
        "delayed_regret",
        title="Delayed regret",
        unit=COST_UNITS,
        meaning="Bedi, Koppel and Rajawat's measure: each round counts the regret of the round observed in it.",
        theme=Theme.PAPERS,
        shown=Shown.CHART,
        total=True,
        against_best_fixed=True,
    ),
    Score(
        "delayed_violation",
        title="Delayed violation",
        unit=CONSTRAINT_UNITS,
        meaning=(
            "Bedi, Koppel and Rajawat's network discrepancy: the violation of the decisions whose rounds were observed."
        ),
        theme=Theme.PAPERS,
        shown=Shown.CHART,
        total=True,
    ),
    Score(
        "path_length",
        title="Path length of the optimum",
        unit=DECISION_UNITS,
        meaning="How far the best decisions have moved, summed over the agents.",
        theme=Theme.PAPERS,
        total=True,
    ),
    Score(
        "edge_violation",
        title="Worst pair's violation",
        unit=CONSTRAINT_UNITS,
        meaning="The summed constraint of the worst pair of neighbours; below zero is slack.",
        theme=Theme.PAPERS,
        shown=Shown.CHART,
        total=True,
    ),
    Score(
        "delivery_rate",
        title="Messages delivered",
        unit="fraction",
        meaning="The share of messages that arrived.",
        brief="the share of messages that arrived",
        theme=Theme.NETWORK,
        shown=Shown.TERMINAL | Shown.HIGHLIGHT | Shown.GROUP_TABLE,
    ),
    Score(
        "mean_delay",
        title="Mean delay",
        unit="rounds",
        meaning="How long a delivered message took, on average.",
        brief="rounds by which a message was late, on average",
        theme=Theme.NETWORK,
        shown=Shown.TERMINAL,
    ),
    Score(
        "on_time",
        title="Rounds on time",
        unit="fraction",
        meaning="The share of rounds that the nodes finished within their period.",
        brief="the share of rounds that the nodes finished in time",
        theme=Theme.NETWORK,
        shown=Shown.TERMINAL,
        limit=Limit(size=0.99),  # a busy computer makes the odd round late
    ),
    Score(
        "absent",
        title="Absences",
        unit="agent-rounds",
        meaning="How often an agent was absent or unheard, which the other scores leave out.",
        count=True,
        total=True,
    ),
)

SCORES = {score.name: score for score in TABLE}
MAIN_SCORES = tuple(score.name for score in TABLE if score.main)
LIMIT_ENTRIES = frozenset(score.limit.entry for score in TABLE if score.limit and score.limit.entry)


def score_named(name: str) -> Score:
    """A task's own measure has only its name to go by."""
    return SCORES.get(name) or Score(name, plain(title_of(name), LONGEST_TITLE))


def names_shown(where: Shown) -> list[str]:
    """In the table's order."""
    return [score.name for score in TABLE if where in score.shown]


def names_drawn(where: Shown, *themes: Theme) -> list[str]:
    """In the order of a page's figures: theme by theme, each with its leading score first."""
    names = []
    for theme in themes:
        scores = [score for score in TABLE if score.theme is theme and where in score.shown]
        scores.sort(key=lambda score: not score.leads)
        names += [score.name for score in scores]
    return names


def limit_of(name: str, summary: Mapping[str, Any]) -> float | None:
    """None if the score has no limit, or if this run sets none."""
    limit = score_named(name).limit
    return limit.value_in(summary) if limit else None
