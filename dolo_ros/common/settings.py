"""Options declared as annotated class attributes, and checked against a section of a scenario."""

import math
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

from dolo_ros.common.errors import InputError, suggestion

S = TypeVar("S", bound="Settings")
LARGEST_NUMBER = 1e100  # so that products of options do not overflow
LONGEST_SHOWN = 60  # characters of a value, so that a message stays on a line or two


@dataclass(frozen=True)
class Option:
    default: Any
    help: str
    least: float | None = None
    above: float | None = None
    most: float | None = None
    common: bool = False  # survives a change of the section's name
    per_agent: bool = False  # a list holds one value for each agent


def option(default: Any, help: str, **rules: Any) -> Any:
    """Declare an option. `least`, `above` and `most` bound every number in its value."""
    return Option(default, help, **rules)


class Settings:
    """Subclass with lines such as `step: float = option(0.1, "step size", above=0)`."""

    @classmethod
    @cache
    def declared(cls) -> dict[str, tuple[Any, Option]]:
        declared = {}
        for name, kind in typing.get_type_hints(cls).items():
            rules = getattr(cls, name, None)
            if isinstance(rules, Option):
                declared[name] = (kind, rules)
        return declared

    @classmethod
    def parse(cls: type[S], given: object, where: str, homes: Mapping[str, str] = {}) -> S:
        """`homes` says where the keys of other sections belong."""
        if not isinstance(given, Mapping):
            raise InputError(f"{where} must be a mapping of options, not {shown(given)}")
        declared = cls.declared()
        for key in given:
            if key not in declared:
                hint = f"it belongs {homes[key]}" if key in homes else suggestion(key, declared)
                raise InputError(f"unknown key {shown(_dotted(where, key))}: {hint}")
        settings = cls()
        for name, (kind, rules) in declared.items():
            value = given.get(name, rules.default)
            try:
                setattr(settings, name, _convert(value, kind, rules, _dotted(where, name)))
            except _Mismatch:
                wanted = describe(kind, rules)
                raise InputError(f"{_dotted(where, name)} must be {wanted}, not {shown(value)}") from None
        settings.check()
        return settings

    def check(self) -> None:
        """Override to refuse a combination of options."""

    def as_dict(self, path: Callable[[Path], Any] = str) -> dict[str, Any]:
        """Plain data, with each file written as `path` gives it."""
        return {name: _plain(getattr(self, name), path) for name in self.declared()}

    def find_files(self, find: Callable[[str, Path], Path]) -> None:
        """Replace each path by what `find` gives for its key and itself."""
        for key in self.file_options():
            path = getattr(self, key)
            if path is not None:
                setattr(self, key, find(key, path))

    @classmethod
    def file_options(cls) -> list[str]:
        return [name for name, (kind, _) in cls.declared().items() if Path in (kind, *typing.get_args(kind))]

    def __repr__(self) -> str:
        return f"{type(self).__qualname__}({self.as_dict()})"


def shown(value: object) -> str:
    text = "null" if value is None else repr(value)
    if len(text) <= LONGEST_SHOWN:
        return text
    return text[: LONGEST_SHOWN - len("...")] + "..."


def describe(kind: Any, rules: Option) -> str:
    origin = typing.get_origin(kind)
    parts = typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return ", or ".join(describe(part, rules) for part in parts)
    if origin is Literal:
        return " or ".join(map(str, parts))
    if origin is tuple:
        return f"a list of {len(parts)} values, each {describe(parts[0], rules)}"
    if origin is list:
        return f"a list in which each entry is {describe(parts[0], rules)}"
    if origin is dict:
        return "a mapping" if parts[1] is Any else f"a mapping of names to {describe(parts[1], rules)}"
    if kind in (int, float):
        return _describe_number(kind, rules)
    names = {bool: "true or false", str: "text", Path: "a path", type(None): "null"}
    return names.get(kind) or f"a mapping with the keys {', '.join(kind.declared())}"


def _describe_number(kind: type, rules: Option) -> str:
    noun = "a whole number" if kind is int else "a number"
    bounds = [("at least", rules.least), ("above", rules.above), ("at most", rules.most)]
    limits = " and ".join(f"{word} {bound:,}" for word, bound in bounds if bound is not None)
    return f"{noun} ({limits})" if limits else noun


class _Mismatch(Exception):
    pass


def _dotted(where: str, key: object) -> str:
    return f"{where}.{key}" if where else str(key)


def _convert(value: Any, kind: Any, rules: Option, where: str) -> Any:
    origin = typing.get_origin(kind)
    parts = typing.get_args(kind)
    if isinstance(value, np.generic | np.ndarray):  # as from a notebook
        value = value.tolist()
    if origin in (typing.Union, types.UnionType):
        for part in parts:
            try:
                return _convert(value, part, rules, where)
            except _Mismatch:
                continue
    elif origin is Literal:
        if any(value == part and type(value) is type(part) for part in parts):
            return value
    elif origin is tuple:
        if isinstance(value, list | tuple) and len(value) == len(parts):
            return tuple(_convert(entry, part, rules, where) for entry, part in zip(value, parts))
    elif origin is list:
        if isinstance(value, list | tuple):
            return [_convert(entry, parts[0], rules, where) for entry in value]
    elif origin is dict:
        if isinstance(value, Mapping):
            return {str(key): _convert(entry, parts[1], rules, where) for key, entry in value.items()}
    elif kind is Any:
        return value
    elif kind in (int, float):
        return _number(value, kind, rules)
    elif kind is Path:
        if isinstance(value, str | Path) and str(value) and "\0" not in str(value):
            return Path(value)
    elif issubclass(kind, Settings):
        if isinstance(value, Mapping):
            return kind.parse(value, where)
    elif isinstance(value, kind):
        return value
    raise _Mismatch


def _number(value: Any, kind: type, rules: Option) -> float:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and abs(value) < LARGEST_NUMBER):
        raise _Mismatch
    if kind is int and value != math.floor(value):
        raise _Mismatch
    if rules.least is not None and value < rules.least:
        raise _Mismatch
    if rules.above is not None and value <= rules.above:
        raise _Mismatch
    if rules.most is not None and value > rules.most:
        raise _Mismatch
    return kind(value)


def _plain(value: Any, path: Callable[[Path], Any]) -> Any:
    if isinstance(value, Settings):
        return value.as_dict(path)
    if isinstance(value, list | tuple):
        return [_plain(entry, path) for entry in value]
    if isinstance(value, dict):
        return {key: _plain(entry, path) for key, entry in value.items()}
    return path(value) if isinstance(value, Path) else value
