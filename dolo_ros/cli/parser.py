"""The command line."""

import argparse
from typing import Any

from dolo_ros import __version__


def parse(argv: list[str]) -> argparse.Namespace:
    own, ros_args = _split_ros_args(argv)
    parser = _parser()
    arguments = parser.parse_args(own)
    if ros_args and arguments.command not in ("agent", "doctor", "guard", "monitor", "robot", "scene"):
        parser.error("--ros-args is for the commands that run one node: agent, doctor, guard, monitor, robot and scene")
    arguments.ros_args = ros_args
    return arguments


def _split_ros_args(argv: list[str]) -> tuple[list[str], list[str]]:
    """ROS's own arguments run from each --ros-args to the next --, or to the end."""
    own: list[str] = []
    ros: list[str] = []
    inside = False
    for word in argv:
        inside = inside or word == "--ros-args"
        (ros if inside else own).append(word)
        inside = inside and word != "--"
    return own, ros


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)


def seed(text: str) -> str:
    """As an entry of --set, so that it travels wherever those do."""
    if not (text.isascii() and text.isdecimal()):
        raise argparse.ArgumentTypeError(f"must be a whole number from 0, not {text!r}")
    return f"seed={int(text)}"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="dolo", description="Decentralized online optimization for robot fleets.")
    parser.add_argument("--version", action="version", version=f"dolo_ros {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, handler: str, summary: str, scenario: bool = True, node: bool = False) -> Any:
        sub = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        sub.set_defaults(handler=handler)
        if scenario:
            sub.add_argument(
                "scenario",
                metavar="SCENARIO",
                nargs="?" if node else None,
                help="a YAML file or a bundled name",
            )
            sub.add_argument(
                "--set",
                action="append",
                default=[],
                metavar="KEY=VALUE",
                help="override a dotted key with a YAML value",
            )
            sub.add_argument(
                "--seed", dest="set", action="append", type=seed, metavar="N", help="short for --set seed=N"
            )
        if node:
            sub.epilog = "Also takes --ros-args. Every option is a ROS parameter too, with _ for -."
            sub.add_argument("--fleet-id", help="only nodes with the same id hear each other")
        return sub

    def writes_a_run(sub: Any) -> Any:
        sub.add_argument("--out", metavar="DIR", help="the run folder; by default a new one under runs/")
        sub.add_argument("--overwrite", action="store_true", help="replace the run that DIR holds")
        sub.add_argument("--no-report", action="store_true", help="skip report.html")
        sub.add_argument("--no-regret", action="store_true", help="skip the comparators")
        return sub

    run = writes_a_run(command("run", "fleet:run", "run the fleet on ROS 2: a node per agent, and the monitor"))
    run.add_argument("--processes", type=positive, metavar="N", help="share the agents among N processes")
    run.add_argument(
        "--subnet", action="store_true", help="let DDS leave this machine; by default it stays on loopback"
    )
    run.add_argument("--use-sim-time", action="store_true", help="pace the nodes by /clock")
    sim = writes_a_run(command("sim", "offline:simulate", "run the same rounds in one process, with no ROS"))

    agent = command("agent", "fleet:agent", "run one agent's node, as on a robot", node=True)
    agent.add_argument(
        "--id", metavar="NAME", help="the agent's name or index; several, with commas, share the process"
    )
    agent.add_argument(
        "--start-wait",
        type=float,
        metavar="SECONDS",
        help="wait so long for neighbours, then start alone (10)",
    )
    agent.add_argument("--together", action="store_true", help="start on the monitor's signal")
    monitor = writes_a_run(command("monitor", "fleet:monitor", "score a fleet and write its run folder", node=True))
    monitor.add_argument("--together", action="store_true", help="signal the start once all links are up")
    monitor.add_argument("--prepared", action="store_true", help=argparse.SUPPRESS)
    robot = command("robot", "fleet:robot", "stand in for wheeled robots: cmd_vel in, odom out", node=True)
    guard = command("guard", "fleet:guard", "stop a robot whose agent falls silent", node=True)
    doctor = command("doctor", "doctor:doctor", "check the robots before they drive; it moves nothing", node=True)
    doctor.add_argument("--wait", type=positive, default=8, metavar="SECONDS", help="for robots and other doctors (8)")
    doctor.add_argument("--seconds", type=positive, default=3, metavar="SECONDS", help="how long to measure for (3)")
    for sub in (robot, guard, doctor):
        sub.add_argument("--id", metavar="NAME", help="the robots' names or indices, with commas; by default all")
    command("scene", "fleet:scene", "stand in for the robots' sensors: bearings and targets", node=True)

    replay = command("replay", "offline:replay", "recompute a run from its folder, and compare", scenario=False)
    replay.add_argument("run", metavar="RUN")
    replay.add_argument(
        "--allow-plugins", action="store_true", help="run the model or the plugins that the folder names"
    )

    sweep = command("sweep", "sweep:sweep", "run a grid of simulations, and write a table of them")
    sweep.add_argument("--vary", action="append", default=[], metavar="KEY=A,B", help="values to try, as a YAML list")
    sweep.add_argument("--seeds", type=positive, default=1, metavar="N", help="seeds for each cell")
    papers = command(
        "papers", "sweep:papers", "rerun the four papers' experiments, and judge their claims", scenario=False
    )
    papers.add_argument(
        "only", nargs="*", metavar="EXPERIMENT", help="a name, a first author, or theorems; by default all"
    )
    papers.add_argument("--seeds", type=positive, default=5, metavar="N", help="seeds for each cell")
    for sub in (writes_a_run(sweep), papers):
        sub.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler; by default local cores")
        sub.add_argument("--workers", type=positive, metavar="N", help="local worker processes")
    for sub in (run, sim, sweep):
        sub.add_argument("--strict", action="store_true", help="exit with code 3 unless every verdict is ok")
    papers.add_argument("--out", metavar="DIR", default="runs/papers", help="resumes if it exists")

    report = command("report", "offline:report", "write one page for a run, several runs or a sweep", scenario=False)
    report.add_argument("runs", nargs="+", metavar="RUN")
    report.add_argument("--out", metavar="PATH", help="an .html file, or a folder for report.html")
    report.add_argument("--figures", choices=["pdf", "svg", "png"], help="also save each figure as a file")
    report.add_argument("--animation", metavar="FILE.gif", help="write a run's moving picture in place of the page")
    new = command("new", "new:new", "write a small model and its scenario, to start from", scenario=False)
    new.add_argument("name", metavar="NAME", help="writes NAME.py and NAME.yaml")
    command("check", "inspect:check", "validate a scenario, and print it with its defaults")
    listing = command("list", "listing:listing", "list the scenarios, tasks, laws and graphs", scenario=False)
    listing.add_argument("name", nargs="?", metavar="NAME", help="explain this one, with its options")
    listing.add_argument("--all", action="store_true", help="explain all of them, with their options")
    return parser
