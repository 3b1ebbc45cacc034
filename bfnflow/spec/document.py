"""YAML as its writer meant it, with the line of every key.

PyYAML's own constructor follows YAML 1.1, where `1e-3` is text, `010` is eight, `1:30` is ninety and a
repeated key silently wins. This one reads its events by YAML 1.2's core schema instead.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from bfnflow.errors import InputError

Place = tuple[str | int, ...]
"""The keys and list indices that lead to a value."""

MAX_DEPTH = 16
MAX_VALUES = 200_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_MINUS_SIGNS = str.maketrans("−–", "--")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")


@dataclass
class Document:
    """The values of a YAML text, and for each place its line and how a scalar there was spelt."""

    value: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    spelling: dict[Place, str] = field(default_factory=dict)

    def line_of(self, place: Place) -> int | None:
        """The line of a place, or of the nearest one that holds it."""
        return next(
            (self.lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in self.lines), None
        )


def parse(text: str, source: str) -> Document:
    """Read one YAML document. Errors name `source` and the line."""
    text = _ODD_SPACES.sub(" ", text)  # pasted from a web page
    reader = _Reader(yaml.parse(text, _LOADER), source)
    try:
        return reader.read()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, source)) from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: is not YAML: {str(error).splitlines()[0]}") from None


def _scalar(text: str) -> Any:
    number = text.translate(_MINUS_SIGNS)
    if _INTEGER.fullmatch(number):  # 0402 stays text, which serves as a package's name and as a number
        return text if len(text) > 1 and text.startswith("0") else int(number)
    if _FLOAT.fullmatch(number):
        return float(number)
    return _WORDS.get(text.lower(), text)


def _syntax_message(error: yaml.MarkedYAMLError, text: str, source: str) -> str:
    lines = text.split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    cause = str(error.problem)
    if re.match(r" *\t", lines[index]):
        cause = "is indented with a tab; YAML takes only spaces"
    elif lines[index].startswith("```"):
        cause = "is a Markdown code fence; remove it"
    elif "escape" in cause or "hexdecimal" in cause:
        cause = "a backslash cannot stand in double quotes; use single quotes or forward slashes"
    elif "mapping values" in cause:
        cause = (
            "a colon is out of place; check the indentation, and that each key's colon has a space after it"
        )
    elif error.context_mark and error.context_mark.line != index:
        cause += f" ({error.context}, from line {error.context_mark.line + 1})"
    return f"{source}:{index + 1}: {cause}"


class _Reader:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events, self.source = events, source
        self.document = Document()
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def read(self) -> Document:
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.node(event, ())
                if self.document.value is None:
                    self.document.value = value
                elif value is not None:
                    raise self.refusal(event, "a second document starts here; keep one spec in a file")
        return self.document

    def refusal(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.source}:{event.start_mark.line + 1}: {cause}")

    def node(self, event: Any, place: Place) -> Any:
        self.document.lines.setdefault(place, event.start_mark.line + 1)
        before = self.count
        value = self.alias(event) if isinstance(event, yaml.AliasEvent) else self.content(event, place)
        self.count += 1
        if self.count > MAX_VALUES:
            raise self.refusal(event, f"a spec may hold at most {MAX_VALUES:,} values")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchors[event.anchor] = value, self.count - before
        return value

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.refusal(
                event, f"*{event.anchor} names no anchor; put text that starts with * in quotes"
            )
        value, size = self.anchors[event.anchor]
        self.count += size
        return value

    def content(self, event: Any, place: Place) -> Any:
        if event.tag:
            raise self.refusal(event, f"a spec takes no YAML tags ({event.tag})")
        if len(place) > MAX_DEPTH:
            raise self.refusal(event, f"a spec may be nested at most {MAX_DEPTH} deep")
        if isinstance(event, yaml.ScalarEvent):
            self.document.spelling[place] = event.value
            return event.value if event.style else _scalar(event.value)
        if isinstance(event, yaml.SequenceStartEvent):
            return [self.node(item, (*place, index)) for index, item in enumerate(self.children())]
        return self.mapping(place)

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, place: Place) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for event in self.children():
            if not hasattr(event, "value"):
                raise self.refusal(event, "a key must be a plain word")
            here = (*place, event.value)
            if event.value in values:
                first = self.document.lines[here]
                raise self.refusal(event, f"`{event.value}` is given twice; it is also on line {first}")
            self.document.lines[here] = event.start_mark.line + 1
            values[event.value] = self.node(next(self.events), here)
        merged = values.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InputError(f"{self.source}:{self.document.lines[*place, '<<']}: `<<` merges only keys")
            values = defaults | values
        return values
