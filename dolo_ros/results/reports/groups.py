"""Runs that differ only in their seed, and the names that tell such groups apart."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import plain, setting_name
from dolo_ros.parts.scores import Shown, names_shown
from dolo_ros.results.reports.digest import LONGEST_TITLE, Digest, Series, digest_of, spread
from dolo_ros.results.reports.links import links_of
from dolo_ros.results.reports.remarks import Assessment, verdict_shown
from dolo_ros.results.runs.run import Run

CURVE_POINTS = 200  # fewer than on one run's page, since a sweep may hold thousands of runs
COMPARED_OVER_TIME = names_shown(Shown.GROUP_CHART)
MODES = {"sim": "simulation", "ros": "on ROS 2"}
DIGEST_SHOWN = 8  # characters of a file's SHA-256, which is enough to tell a few files apart
WHOLE = 10**9  # characters: two values are the same only if all of them are


@dataclass(frozen=True)
class Member:
    run: Digest
    verdict: Assessment
    settings: dict[str, Any]  # those that decide its group


@dataclass(frozen=True)
class Band:
    """The mean over runs, and their least and greatest value."""

    mean: Floats
    low: Floats
    high: Floats

    @classmethod
    def over(cls, runs: Floats) -> "Band":
        return cls(runs.mean(axis=0), runs.min(axis=0), runs.max(axis=0))


@dataclass(frozen=True)
class Group:
    label: str
    settings: dict[str, Any]
    members: list[Member]

    @property
    def complete(self) -> list[Digest]:
        """Only these are averaged: a total over fewer rounds would flatter its group."""
        return [member.run for member in self.members if member.run.complete]

    def label_without(self, key: str) -> str:
        return label_of({other: value for other, value in self.settings.items() if other != key})

    def final(self, score: str) -> Floats:
        values = [run.score(score) for run in self.complete]
        return np.array([value for value in values if value is not None])

    def curve(self, score: str) -> tuple[Floats, Band] | None:
        known = [run.series[score] for run in self.complete if score in run.series]
        if not known:
            return None
        first = max(series.rounds[0] for series in known)
        last = min(series.rounds[-1] for series in known)
        if first > last:
            return None
        rounds = np.unique(np.linspace(first, last, CURVE_POINTS).round())
        return rounds, Band.over(np.array([series.at(rounds) for series in known]))


def member_of(source: Run, varied: dict[str, Any] | None = None) -> Member:
    """Keeps little of the run, as a sweep may hold thousands."""
    run = digest_of(source)
    verdict = verdict_shown(run, links_of(source).dead)
    curves = {}
    for score, series in run.series.items():
        if score in COMPARED_OVER_TIME:
            kept = spread(len(series.rounds), CURVE_POINTS)
            curves[score] = Series(series.rounds[kept], series.values[kept])
    settings = varied
    if settings is None:
        settings = {**run.settings, **_files_by_content(run), "mode": run.text("mode")}
    return Member(replace(run, series=curves), verdict, _without_seed(settings))


def _files_by_content(run: Digest) -> dict[str, str]:
    """Two days' recordings often have one name."""
    files = {}
    for key, digest in run.about_inputs["sha256"].items():
        name = plain(run.settings.get(key)).removeprefix("inputs/")
        files[key] = f"{name} ({plain(digest)[:DIGEST_SHOWN]})"
    return files


def grouped(members: Iterable[Member], by_folder: bool = True) -> list[Group]:
    """With `by_folder`, single runs that differ in too much to say are named as their folders are."""
    alike = defaultdict(list)
    for member in members:
        kind = frozenset((key, identity(value)) for key, value in member.settings.items())
        alike[kind].append(member)
    settings = [group[0].settings for group in alike.values()]
    keys = _telling_keys(settings)
    labels = [label_of({key: own[key] for key in keys if key in own}) for own in settings]
    folders = [plain(group[0].run.folder.resolve().name, LONGEST_TITLE) for group in alike.values() if len(group) == 1]
    folders_tell_apart = len(set(folders)) == len(labels)
    too_long = any(len(label) > LONGEST_TITLE for label in labels)
    if by_folder and folders_tell_apart and too_long:
        labels = folders
    unnamed = "the other runs" if keys else "all runs"
    return [Group(label or unnamed, own, group) for label, own, group in zip(labels, settings, alike.values())]


def identity(value: object) -> str:
    """Equal for equal settings, be they lists, or 1 and 1.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return plain([value], WHOLE)


def label_of(settings: Mapping[str, Any]) -> str:
    return ", ".join(_phrase(key, value) for key, value in settings.items())


def value_name(value: object) -> str:
    if isinstance(value, list):
        value = f"[{', '.join(map(plain, value))}]"
    text = plain(value, LONGEST_TITLE)
    is_identifier = re.fullmatch("[a-z][a-z_]*", text)
    return text.replace("_", " ") if is_identifier else text


def _phrase(key: str, value: object) -> str:
    text = value_name(value)
    if key == "mode":
        return MODES.get(text, text)
    if key in ("task.name", "law.name", "task", "law"):
        return text
    name, unit = setting_name(key)
    has_own_unit = re.search("[a-z]", text)  # as a delay of 300ms has
    if has_own_unit or unit in ("", "fraction"):
        return f"{name} {text}"
    return f"{name} {text} {unit}"


def differing_keys(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for own in settings for key in own)
    return [key for key in keys if len({_entry(own, key) for own in settings}) > 1]


def _without_seed(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key != "seed"}


def _entry(settings: Mapping[str, Any], key: str) -> str | None:
    return identity(settings[key]) if key in settings else None


def _telling_keys(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that differ, less the options that come with another task, law or graph."""
    differing = differing_keys(settings)
    names = [key for key in differing if key.endswith(".name")]

    def follows_a_name(key: str) -> bool:
        owners = [name for name in names if name in ("task.name", f"{key.partition('.')[0]}.name")]
        kinds = [tuple(_entry(own, name) for name in owners) for own in settings]
        kinds_with_value = {(kind, _entry(own, key)) for kind, own in zip(kinds, settings)}
        return len(kinds_with_value) == len(set(kinds))

    return names + [key for key in differing if key not in names and not follows_a_name(key)]
