"""The command line."""

import argparse
from typing import Any

from dolo_ros import __version__

Commands = Any  # what add_subparsers returns, whose class is private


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
        if word == "--ros-args":
            inside = True
        if inside:
            ros.append(word)
        else:
            own.append(word)
        if word == "--":
            inside = False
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

    _add_run(commands)
    _add_sim(commands)
    _add_agent(commands)
    _add_monitor(commands)
    _add_robot_commands(commands)
    _add_replay(commands)
    _add_sweep(commands)
    _add_papers(commands)
    _add_report(commands)
    _add_scenario_commands(commands)
    return parser


def _add_run(commands: Commands) -> None:
    run = _command(commands, "run", "fleet:run", "run the fleet on ROS 2: a node per agent, and the monitor")
    _takes_a_scenario(run)
    _writes_a_run(run)
    run.add_argument("--processes", type=positive, metavar="N", help="share the agents among N processes")
    run.add_argument(
        "--subnet", action="store_true", help="let DDS leave this machine; by default it stays on loopback"
    )
    run.add_argument("--use-sim-time", action="store_true", help="pace the nodes by /clock")
    _may_be_strict(run)


def _add_sim(commands: Commands) -> None:
    sim = _command(commands, "sim", "offline:simulate", "run the same rounds in one process, with no ROS")
    _takes_a_scenario(sim)
    _writes_a_run(sim)
    _may_be_strict(sim)


def _add_agent(commands: Commands) -> None:
    agent = _node_command(commands, "agent", "fleet:agent", "run one agent's node, as on a robot")
    agent.add_argument(
        "--id", metavar="NAME", help="the agent's name or index; several, with commas, share the process"
    )
    agent.add_argument(
        "--start-wait", type=float, metavar="SECONDS", help="wait so long for neighbours, then start alone (10)"
    )
    agent.add_argument("--together", action="store_true", help="start on the monitor's signal")


def _add_monitor(commands: Commands) -> None:
    monitor = _node_command(commands, "monitor", "fleet:monitor", "score a fleet and write its run folder")
    _writes_a_run(monitor)
    monitor.add_argument("--together", action="store_true", help="signal the start once all links are up")
    monitor.add_argument("--prepared", action="store_true", help=argparse.SUPPRESS)


def _add_robot_commands(commands: Commands) -> None:
    robot = _node_command(commands, "robot", "fleet:robot", "stand in for wheeled robots: cmd_vel in, odom out")
    guard = _node_command(commands, "guard", "fleet:guard", "stop a robot whose agent falls silent")
    doctor = _node_command(commands, "doctor", "doctor:doctor", "check the robots before they drive; it moves nothing")
    doctor.add_argument("--wait", type=positive, default=8, metavar="SECONDS", help="for robots and other doctors (8)")
    doctor.add_argument("--seconds", type=positive, default=3, metavar="SECONDS", help="how long to measure for (3)")
    for command in (robot, guard, doctor):
        command.add_argument("--id", metavar="NAME", help="the robots' names or indices, with commas; by default all")
    _node_command(commands, "scene", "fleet:scene", "stand in for the robots' sensors: bearings and targets")


def _add_replay(commands: Commands) -> None:
    replay = _command(commands, "replay", "offline:replay", "recompute a run from its folder, and compare")
    replay.add_argument("run", metavar="RUN")
    replay.add_argument(
        "--allow-plugins", action="store_true", help="run the model or the plugins that the folder names"
    )


def _add_sweep(commands: Commands) -> None:
    sweep = _command(commands, "sweep", "sweep:sweep", "run a grid of simulations, and write a table of them")
    _takes_a_scenario(sweep)
    sweep.add_argument("--vary", action="append", default=[], metavar="KEY=A,B", help="values to try, as a YAML list")
    sweep.add_argument("--seeds", type=positive, default=1, metavar="N", help="seeds for each cell")
    _writes_a_run(sweep)
    _uses_a_cluster(sweep)
    _may_be_strict(sweep)


def _add_papers(commands: Commands) -> None:
    papers = _command(commands, "papers", "sweep:papers", "rerun the four papers' experiments, and judge their claims")
    papers.add_argument(
        "only", nargs="*", metavar="EXPERIMENT", help="a name, a first author, or theorems; by default all"
    )
    papers.add_argument("--seeds", type=positive, default=5, metavar="N", help="seeds for each cell")
    _uses_a_cluster(papers)
    papers.add_argument("--out", metavar="DIR", default="runs/papers", help="resumes if it exists")


def _add_report(commands: Commands) -> None:
    report = _command(commands, "report", "offline:report", "write one page for a run, several runs or a sweep")
    report.add_argument("runs", nargs="+", metavar="RUN")
    report.add_argument("--out", metavar="PATH", help="an .html file, or a folder for report.html")
    report.add_argument("--figures", choices=["pdf", "svg", "png"], help="also save each figure as a file")
    report.add_argument("--animation", metavar="FILE.gif", help="write a run's moving picture in place of the page")


def _add_scenario_commands(commands: Commands) -> None:
    new = _command(commands, "new", "new:new", "write a small model and its scenario, to start from")
    new.add_argument("name", metavar="NAME", help="writes NAME.py and NAME.yaml")

    check = _command(commands, "check", "inspect:check", "validate a scenario, and print it with its defaults")
    _takes_a_scenario(check)

    listing = _command(commands, "list", "listing:listing", "list the scenarios, tasks, laws and graphs")
    listing.add_argument("name", nargs="?", metavar="NAME", help="explain this one, with its options")
    listing.add_argument("--all", action="store_true", help="explain all of them, with their options")


def _command(commands: Commands, name: str, handler: str, summary: str) -> argparse.ArgumentParser:
    """`handler` is a module of this package and a function in it."""
    sentence = f"{summary[0].upper()}{summary[1:]}."
    command = commands.add_parser(name, help=summary, description=sentence)
    command.set_defaults(handler=handler)
    return command


def _node_command(commands: Commands, name: str, handler: str, summary: str) -> argparse.ArgumentParser:
    command = _command(commands, name, handler, summary)
    _takes_a_scenario(command, optional=True)  # a ROS parameter may name it
    command.epilog = "Also takes --ros-args. Every option is a ROS parameter too, with _ for -."
    command.add_argument("--fleet-id", help="only nodes with the same id hear each other")
    return command


def _takes_a_scenario(command: argparse.ArgumentParser, optional: bool = False) -> None:
    command.add_argument(
        "scenario", metavar="SCENARIO", nargs="?" if optional else None, help="a YAML file or a bundled name"
    )
    command.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override a dotted key with a YAML value"
    )
    command.add_argument("--seed", dest="set", action="append", type=seed, metavar="N", help="short for --set seed=N")


def _writes_a_run(command: argparse.ArgumentParser) -> None:
    command.add_argument("--out", metavar="DIR", help="the run folder; by default a new one under runs/")
    command.add_argument("--overwrite", action="store_true", help="replace the run that DIR holds")
    command.add_argument("--no-report", action="store_true", help="skip report.html")
    command.add_argument("--no-regret", action="store_true", help="skip the comparators")


def _uses_a_cluster(command: argparse.ArgumentParser) -> None:
    command.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler; by default local cores")
    command.add_argument("--workers", type=positive, metavar="N", help="local worker processes")


def _may_be_strict(command: argparse.ArgumentParser) -> None:
    command.add_argument("--strict", action="store_true", help="exit with code 3 unless every verdict is ok")
