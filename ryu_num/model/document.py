"""YAML or JSON text as plain lists, mappings and scalars, and the way back from a value to its line.

Every YAML scalar stays a string, so that a switch called `no`, `010` or `1e3` keeps its name. What a
string stands for is decided later, by the key that holds it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Union

import msgspec
import yaml

from ryu_num.model.errors import InputError
from ryu_num.model.limits import MAX_DEPTH, MAX_EVENTS, MAX_FLOWS, MAX_LINKS, MAX_PAIRS, MAX_VALUES
from ryu_num.model.scenario import MAX_PATHS
from ryu_num.model.text_file import check_count, line_at

Place = tuple[Union[str, int], ...]  # the keys and indices that lead to a value

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NO_KEY = object()
# The longest list under each key. YAML is slow to parse, so it is refused at the first entry too many.
_LONGEST = {"paths": MAX_PATHS, "ladder": MAX_PAIRS, "points": MAX_PAIRS, "table": MAX_PAIRS}
# A key that each flow, link or event has once, and nothing else has.
_TELLTALES = (("name", "flows", MAX_FLOWS), ("between", "links", MAX_LINKS), ("at", "events", MAX_EVENTS))
_QUICKLY_DECODED = 10_000_000  # characters of JSON, beyond which those lists are measured first
_CHARACTERS_A_VALUE = 32  # so that the aliases of a long string count for what they cost


class Mistake(Exception):
    """Something wrong at a place in a document. The reader adds the file and the line."""

    def __init__(self, place: Place, cause: str) -> None:
        steps = "".join(f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in place)
        super().__init__(f"{steps[1:] if steps.startswith('.') else steps}: {cause}" if place else cause)
        self.place = place


def parse_document(text: str, origin: str) -> Any:
    _check_counts(text, origin)
    if re.match(r'\s*\{\s*"', text):
        try:
            data = msgspec.json.decode(text)
        except (msgspec.DecodeError, RecursionError) as error:
            # YAML takes JSON with comments or trailing commas, and gives a line for any other fault.
            if "truncated" in str(error):
                line = line_at(text, len(text.rstrip()))
                raise InputError(f"{origin}:{line}: the file is cut short: the JSON never ends") from None
        else:
            # The decoder drops a repeated key silently, and a colon with it. YAML then says where it is.
            if msgspec.json.encode(data).count(b":") == text.count(":"):
                return data
    try:
        return _build(yaml.parse(text, _Loader), origin)
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{origin}:{_explain(error, text)}") from None
    except yaml.reader.ReaderError as error:
        line = line_at(text, text.find(chr(int(error.character))))
        raise InputError(
            f"{origin}:{line}: the control character {error.character:#04x} is not text"
        ) from None


def _check_counts(text: str, origin: str) -> None:
    """Counting in the text takes a hundredth of the time that parsing it would, and no memory."""
    if len(text) > MAX_VALUES and sum(map(text.count, (",", "[", "{", "- "))) > MAX_VALUES:
        raise InputError(f"{origin}: the file is over the limit of {MAX_VALUES:,} values")
    for key, limit in _LONGEST.items() if len(text) > _QUICKLY_DECODED else ():
        if found := re.search(rf'"{key}"\s*:\s*\[(?:\s*\[[^][]*\]\s*,){{{limit}}}\s*\[', text):
            line = line_at(text, found.start())
            raise InputError(f"{origin}:{line}: {key}: the list is over the limit of {limit:,} entries")
    for key, what, limit in _TELLTALES:
        if text.count(key) > limit:
            check_count(text, rf"""{key}(?<=[\s{{,"']{key})["']? ?:""", limit, what, origin)


def line_of(text: str, place: Place) -> int:
    """The line of the value at `place`, or of the nearest thing round it that the text spells out."""
    with suppress(msgspec.DecodeError, RecursionError, KeyError):
        if len(place) > 1 and isinstance(place[0], str) and isinstance(place[1], int):
            return _line_in_json_list(text.encode(), place[0], place[1], place[2:])
    return _line_in_yaml(text, place)


def _line_in_json_list(content: bytes, key: str, index: int, inner: Place) -> int:
    """Skips to one entry of a long list, which YAML's parser would take many seconds to reach."""
    listed = msgspec.json.decode(content, type=dict[str, msgspec.Raw])[key]
    entries = msgspec.json.decode(listed, type=list[msgspec.Raw])
    end = content.index(listed) + 1
    for entry in entries[: index + 1]:
        end = content.index(entry, end) + len(entry)
    before = content.count(b"\n", 0, end - len(entries[index]))
    return before + _line_in_yaml(bytes(entries[index]).decode(), inner)


def _line_in_yaml(text: str, place: Place) -> int:
    wanted = [step.lower() if isinstance(step, str) else step for step in place]
    line, reached = 1, 0
    trail: list[Any] = []  # for each open list its next index, and for each open mapping its current key
    try:
        for event in yaml.parse(text, _Loader):
            if isinstance(event, yaml.NodeEvent):
                is_key = bool(trail) and trail[-1] is _NO_KEY
                if is_key:
                    trail[-1] = getattr(event, "value", "").lower()
                if len(trail) > reached and trail == wanted[: len(trail)]:
                    line, reached = event.start_mark.line + 1, len(trail)  # type: ignore[union-attr]
                if reached == len(wanted):
                    break
                if isinstance(event, yaml.CollectionStartEvent):
                    trail.append(_NO_KEY if isinstance(event, yaml.MappingStartEvent) else 0)
                    continue
                if is_key:
                    continue
            elif isinstance(event, yaml.CollectionEndEvent):
                trail.pop()
            if len(trail) <= reached and reached:
                break
            if trail:
                trail[-1] = trail[-1] + 1 if isinstance(trail[-1], int) else _NO_KEY
    except yaml.YAMLError:
        pass  # A few JSON texts are not YAML. The place's keys and indices still say where.
    return line


@dataclass
class _Open:
    """A list or mapping whose end is still to come."""

    value: Any
    anchor: str | None
    values_before: int
    longest: int = MAX_FLOWS
    key: Any = _NO_KEY


def _build(events: Iterator[Any], origin: str) -> Any:
    """The data in a stream of YAML events. An alias shares its anchor's value, but counts in full."""
    documents = top = _Open([], None, 0)
    stack: list[_Open] = []
    anchors: dict[str, tuple[Any, int]] = {}
    values = 0
    value: Any

    def refuse(cause: str) -> InputError:
        return InputError(f"{origin}:{event.start_mark.line + 1}: {cause}")

    for event in events:
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.value not in ("", "~") else None
            anchor, size = event.anchor, 1 + len(event.value) // _CHARACTERS_A_VALUE
            values += size
        elif isinstance(event, yaml.CollectionStartEvent):
            stack.append(top)
            value = {} if isinstance(event, yaml.MappingStartEvent) else []
            top = _Open(value, event.anchor, values, _LONGEST.get(top.key, MAX_FLOWS))
            values += 1
            if len(stack) > MAX_DEPTH:
                raise refuse(f"the nesting is over the limit of {MAX_DEPTH} levels")
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            value, anchor, size = top.value, top.anchor, values - top.values_before
            top = stack.pop()
            if isinstance(value, dict) and "<<" in value:
                bases = value.pop("<<")
                layers = [*reversed(bases), value] if isinstance(bases, list) else [bases, value]
                if not all(isinstance(layer, dict) for layer in layers):
                    raise refuse("<< takes a mapping, or a list of mappings")
                value = {key: item for layer in layers for key, item in layer.items()}
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise refuse(f"the alias *{event.anchor} comes before the end of any anchor &{event.anchor}")
            (value, size), anchor = anchors[str(event.anchor)], None
            values += size
        else:
            continue
        if values > MAX_VALUES:
            raise refuse(f"with aliases expanded, the file is over the limit of {MAX_VALUES:,} values")
        if anchor:
            anchors[anchor] = (value, size)
        if top is documents and documents.value and value is not None:
            raise refuse("this is a second document; a file holds one")
        if isinstance(top.value, list):
            if top is not documents or value is not None:
                top.value.append(value)
            if len(top.value) > top.longest:
                key = f"{stack[-1].key[:60]}: " if isinstance(stack[-1].key, str) else ""
                raise refuse(f"{key}the list is over the limit of {top.longest:,} entries")
        elif top.key is not _NO_KEY:
            top.value[top.key], top.key = value, _NO_KEY
        elif not isinstance(value, str):
            raise refuse("a key must be plain text")
        elif value in top.value:
            raise refuse(f"the key {value!r} is given twice")
        else:
            top.key = value
    if not documents.value:
        raise InputError(f"{origin}: the file is empty, but for comments")
    return documents.value[0]


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    mark, opened = error.problem_mark, error.context_mark
    last = text.rstrip().count("\n") + 1
    line = min(mark.line + 1, last) if mark else 1
    if mark and text[mark.index : mark.index + 1] == "\t":
        return f"{line}: a tab indents this line; YAML needs spaces"
    if mark and text.startswith("```", mark.index):
        return f"{line}: ``` is Markdown's, and not part of the file; delete the line"
    if "nesting depth" in str(error.problem):  # the scanner reads ahead, and may meet its own limit first
        return f"{line}: the nesting is over the limit of {MAX_DEPTH} levels"
    context = f" {error.context} that starts on line {min(opened.line + 1, last)}" if opened else ""
    cut = "the file may be cut short: " if mark and mark.index >= len(text.rstrip()) else ""
    return f"{line}: {cut}not valid YAML or JSON: {error.problem}{context}"
