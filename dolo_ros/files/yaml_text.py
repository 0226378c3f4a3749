"""YAML as people expect it to read: `1e-3` is a number, while `007`, `no` and `1:30` are text.

Values are built straight from the parser's events. PyYAML's own composer recurses without a bound
(in C, until the stack overflows), and would finish before any limit here could apply.
"""

import copy
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import yaml

from dolo_ros.common.errors import InputError
from dolo_ros.files.text import MIB, read_text, shown, too_large

# Far above real use, so that a wrong or hostile file is refused quickly.
MAX_YAML_BYTES = 16 * MIB
MAX_NESTING = 32
MAX_VALUES = 2_000_000
MAX_ALIASED_VALUES = 500_000
MAX_DIGITS = 400

_CHARACTERS_PER_VALUE = 32  # long text counts as more values, since every alias of it is written out in full
_LONGEST_FLOW_LIST = 16  # entries that are written on one line
_NEVER_FOLD = 2**30  # as the width of a line
_TAG_PREFIX = "tag:yaml.org,2002:"
_SCALAR_TAGS = {"int": int, "float": float, "bool": bool, "null": type(None)}
_WORDS = {
    "": None,
    "~": None,
    "null": None,
    "true": True,
    "false": False,
    ".inf": math.inf,
    "+.inf": math.inf,
    "-.inf": -math.inf,
    ".nan": math.nan,
}
_DIGITS = r"(?:0|[1-9][0-9]*|[1-9][0-9]{0,2}(?:_[0-9]{3})+)"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_FLOAT = re.compile(rf"[-+]?(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# Text pasted from a page or a chat has these where YAML needs a plain space.
_ODD_SPACE = re.compile(r"^ *(?:- +)*(?:-|[\w.]+: *)?[\u00a0\u2000-\u200b\u202f\u3000]", re.MULTILINE)

_Parser: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_Emitter: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def read_yaml(path: Path) -> object:
    return parse_yaml(read_text(path, MAX_YAML_BYTES), str(path))


def parse_yaml(text: str, source: str) -> object:
    """Plain dicts, lists and scalars, none of them shared; None for an empty text."""
    if len(text) > MAX_YAML_BYTES:
        raise too_large(source, MAX_YAML_BYTES)
    if space := _ODD_SPACE.search(text):
        line = text.count("\n", 0, space.start()) + 1
        raise InputError(f"{source}, line {line}: holds a non-breaking or wide space; use a plain one")
    try:
        return _Builder(yaml.parse(text, Loader=_Parser), source).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except (yaml.YAMLError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        if not found:
            raise InputError(f"{source}: is not valid YAML; check it for stray characters") from None
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{source}, line {line}: YAML does not allow the character {shown(found.group())}; remove it"
        ) from None


def dump_yaml(value: object) -> str:
    """Text that `parse_yaml` reads back exactly. Tuples and arrays become lists, and paths text."""
    return yaml.dump(
        value,
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=False,
        allow_unicode=True,
        width=_NEVER_FOLD,
    )


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> InputError:
    lines = text.removesuffix("\n").split("\n")
    mark = error.problem_mark
    line = min(mark.line, len(lines) - 1) if mark else 0
    column = mark.column if mark else 0
    where = f"{source}, line {line + 1}"
    if re.match(" *\t", lines[line]) or lines[line][column : column + 1] == "\t":
        return InputError(f"{where}: holds a tab, which YAML does not allow here; use spaces")
    context = ""
    if error.context and error.context_mark:
        context = f" {error.context} from line {min(error.context_mark.line + 1, len(lines))}"
    return InputError(
        f"{where}: is not valid YAML ({error.problem}{context}); check the indentation, brackets and quotes"
    )


def _plain_value(text: str) -> object:
    """What an unquoted scalar means. Raises OverflowError for a number that cannot be held."""
    if _INTEGER.fullmatch(text):
        if len(text) > MAX_DIGITS:
            raise OverflowError
        return int(text)
    if _FLOAT.fullmatch(text):
        number = float(text)
        if math.isinf(number):
            raise OverflowError
        return number
    return _WORDS.get(text.lower(), text)


@dataclass(frozen=True)
class _Anchored:
    value: object
    size: int  # in values
    height: int  # in levels of nesting


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events = events
        self.source = source
        self.anchors: dict[str, _Anchored] = {}
        self.values = 0
        self.aliased_values = 0
        self.deepest = 0

    def document(self) -> object:
        document = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self.value(next(self.events), 0)
                if value is not None and document is not None:
                    raise self.error(event, "a second document starts here; remove the '---' or what follows")
                if value is not None:
                    document = value
        return document

    def error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.source}, line {event.start_mark.line + 1}: {problem}")

    def count(self, event: Any, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > MAX_NESTING:
            raise self.error(event, f"is nested deeper than the limit of {MAX_NESTING} levels")
        if self.values > MAX_VALUES:
            raise self.error(event, f"there are more values than the limit of {MAX_VALUES:,}")

    def value(self, event: Any, depth: int) -> object:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        if event.anchor is None:
            return self.node(event, depth)
        values_before = self.values
        deepest_before = self.deepest
        self.deepest = depth
        value = self.node(event, depth)
        size = self.values - values_before
        self.anchors[event.anchor] = _Anchored(value, size, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def alias(self, event: Any, depth: int) -> object:
        anchored = self.anchors.get(event.anchor)
        if anchored is None:
            raise self.error(
                event,
                f"{shown('*' + event.anchor)} names no anchor that ends before it; if it is text, quote it",
            )
        self.aliased_values += anchored.size
        if self.aliased_values > MAX_ALIASED_VALUES:
            raise self.error(event, f"aliases expand past the limit of {MAX_ALIASED_VALUES:,} values")
        self.count(event, anchored.size, depth + anchored.height)
        return copy.deepcopy(anchored.value)  # or an override of one place would change the others

    def node(self, event: Any, depth: int) -> object:
        if isinstance(event, yaml.ScalarEvent):
            self.count(event, 1 + len(event.value) // _CHARACTERS_PER_VALUE, depth)
            return self.scalar(event)
        self.count(event, 1, depth + 1)
        is_list = isinstance(event, yaml.SequenceStartEvent)
        own_tag = _TAG_PREFIX + ("seq" if is_list else "map")
        if event.tag not in (None, "!", own_tag):
            raise self.unknown_tag(event)
        if is_list:
            return [self.value(item, depth + 1) for item in self.until(yaml.SequenceEndEvent)]
        return self.mapping(depth + 1)

    def until(self, end: type) -> Iterator[Any]:
        for event in self.events:
            if isinstance(event, end):
                return
            yield event

    def unknown_tag(self, event: Any) -> InputError:
        tag = event.tag.replace(_TAG_PREFIX, "!!")
        return self.error(event, f"the tag {shown(tag)} is not allowed here; write a plain value")

    def scalar(self, event: Any) -> object:
        is_quoted = event.tag is None and event.style
        if is_quoted or event.tag in ("!", _TAG_PREFIX + "str"):
            return event.value
        try:
            value = _plain_value(event.value)
            if event.tag == _TAG_PREFIX + "float" and type(value) is int:
                value = float(value)
        except OverflowError:
            raise self.error(event, f"{shown(event.value)} is too large; if it is text, quote it") from None
        if event.tag and type(value) is not _SCALAR_TAGS.get(event.tag.removeprefix(_TAG_PREFIX)):
            raise self.unknown_tag(event)
        return value

    def mapping(self, depth: int) -> dict[object, object]:
        entries: dict[object, object] = {}
        lines: dict[object, int] = {}
        for event in self.until(yaml.MappingEndEvent):
            key = self.value(event, depth)
            if isinstance(key, list | dict):
                raise self.error(event, "a key must be a name, not a list or a mapping")
            if key in lines:
                raise self.error(
                    event, f"the key {shown(str(key))} is already set on line {lines[key]}; keep one of them"
                )
            lines[key] = event.start_mark.line + 1
            value = self.value(next(self.events), depth)
            if key == "<<" and isinstance(event, yaml.ScalarEvent) and not event.style:
                self.merge(event, value, entries)
            else:
                entries[key] = value
        return entries

    def merge(self, event: Any, defaults: object, entries: dict[object, object]) -> None:
        for mapping in defaults if isinstance(defaults, list) else [defaults]:
            if not isinstance(mapping, dict):
                raise self.error(event, "'<<' takes a mapping, or a list of mappings")
            for key, value in mapping.items():
                entries.setdefault(key, value)


class _Dumper(_Emitter):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.Node:
        style = None
        if not text.isprintable():
            style = '"'  # only this style escapes line breaks and odd spaces
        elif _FLOAT.fullmatch(text) or text.lower() in _WORDS or text.isdigit():
            style = "'"
        return self.represent_scalar(_TAG_PREFIX + "str", text, style=style)

    def represent_items(self, items: list[object] | tuple[object, ...]) -> yaml.Node:
        node = self.represent_sequence(_TAG_PREFIX + "seq", items)
        is_flat = all(isinstance(item, yaml.ScalarNode) for item in node.value)
        node.flow_style = is_flat and len(items) <= _LONGEST_FLOW_LIST
        return node


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(list, _Dumper.represent_items)
_Dumper.add_representer(tuple, _Dumper.represent_items)
_Dumper.add_multi_representer(PurePath, lambda dumper, path: dumper.represent_text(str(path)))
_Dumper.add_multi_representer(np.generic, lambda dumper, number: dumper.represent_data(number.item()))
_Dumper.add_multi_representer(np.ndarray, lambda dumper, array: dumper.represent_data(array.tolist()))
