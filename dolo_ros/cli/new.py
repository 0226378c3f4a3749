"""The `new` command."""

import keyword
import re
from argparse import Namespace
from pathlib import Path

from dolo_ros.cli import DONE
from dolo_ros.common.errors import InputError

MODEL = '''"""Chargers share one cable. Change this into your own problem."""

import cvxpy as cp


def NAME(agent):
    power = agent.decision("power")
    agent.minimize(cp.square(power - agent.input("wish")) + agent.input("price") * power)
    agent.require(power >= 0, power <= agent.input("most"))
    agent.share("cable", power, at_most=40)
    for other in agent.neighbours:
        agent.require(cp.abs(power - other.decision("power")) <= 5)
'''
SCENARIO = """version: 1
rounds: 300
task:
  name: model
  model: FILE.py:NAME
  agents: 6
  inputs:
    wish: {each: [11, 9, 20, 7, 3, 10]}    # one value for each agent; or {file: wishes.csv}
    most: 11                               # the same for all
    price: {topic: price, start: 0.3}      # robot_0/price and so on under ROS, and `start` until it is heard
graph: {name: ring}
network: {loss: 0.3, delay: [0, 3]}
"""


def new(arguments: Namespace) -> int:
    path = Path(arguments.name)
    stem = path.stem if path.suffix in (".py", ".yaml") else path.name
    if not _can_name_a_model(stem):
        raise InputError(f"{stem!r} cannot name a model: use letters, digits and underscores, starting with a letter")
    model = path.with_name(f"{stem}.py")
    scenario = path.with_name(f"{stem}.yaml")
    try:
        taken = [file for file in (model, scenario) if file.exists()]
        if taken:
            raise InputError(f"{taken[0]} exists already; choose another name")
        path.parent.mkdir(parents=True, exist_ok=True)
        model.write_text(_filled_in(MODEL, stem))
        scenario.write_text(_filled_in(SCENARIO, stem))
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
    print(f"Wrote {model} and {scenario}. Try `dolo sim {scenario}`, and then `dolo run {scenario}`.")
    return DONE


def _can_name_a_model(stem: str) -> bool:
    reserved = keyword.iskeyword(stem) or stem == "cp"  # the model's file imports cvxpy under that name
    return bool(re.fullmatch(r"[A-Za-z_][\w-]*", stem, re.ASCII)) and not reserved


def _filled_in(template: str, stem: str) -> str:
    """In one pass, since the stem may itself hold one of the words."""
    words = {"FILE": stem, "NAME": stem.replace("-", "_")}
    return re.sub("FILE|NAME", lambda match: words[match[0]], template)
