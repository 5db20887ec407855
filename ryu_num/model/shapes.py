"""Checks plain data against msgspec types, with messages for people.

msgspec converts a clean document at once. Where it refuses, a slower walk forgives what has only one
meaning (letter case, `yes`, `0x1f`, a number as a name), and names the place and cause of the rest.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from ryu_num.model.document import Mistake, Place
from ryu_num.model.errors import InputError
from ryu_num.model.units import parse_number

T = TypeVar("T")

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_type_info = cache(inspect.type_info)


def convert(data: Any, shape: type[T], place: Place = ()) -> T:
    try:
        return msgspec.convert(data, shape, strict=False)
    except msgspec.ValidationError:
        tidied = _tidy(data, _type_info(shape), place)  # type: ignore[arg-type]
    try:
        return msgspec.convert(tidied, shape, strict=False)
    except msgspec.ValidationError as error:
        raise Mistake(place, str(error)) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likely one, or else the choices if they are few."""
    by_case = {name.lower(): name for name, _ in zip(known, range(5000))}
    close = difflib.get_close_matches(word[:100].lower(), by_case, n=1)
    if close:
        return f"; did you mean {by_case[close[0]]!r}?"
    return f"; choose from {', '.join(by_case.values())}" if 0 < len(by_case) <= 16 else ""


def _tidy(value: Any, shape: inspect.Type, place: Place) -> Any:
    if isinstance(shape, inspect.Metadata):
        return _tidy(value, shape.type, place)
    if isinstance(shape, inspect.UnionType):
        return _tidy_union(value, shape, place)
    if isinstance(shape, inspect.StructType):
        return _tidy_struct(value, shape, place)
    if isinstance(shape, inspect.DictType):
        items = _expect(value, Mapping, "a mapping of names", place).items()
        return {str(key): _tidy(item, shape.value_type, (*place, str(key))) for key, item in items}
    if isinstance(shape, (inspect.ListType, inspect.TupleType)):
        return _tidy_list(_expect(value, (list, tuple), "a list", place), shape, place)
    if isinstance(shape, inspect.AnyType):
        return value
    text = str(_expect(value, (str, int, float), "a single value", place)).strip()
    if isinstance(shape, inspect.LiteralType):
        choices, text = {str(choice): choice for choice in shape.values}, text.removesuffix(".0")
        if text.lower() not in choices:
            raise Mistake(place, f"{text[:60]!r} is not allowed here{suggestion(text, choices)}")
        return choices[text.lower()]
    if isinstance(shape, inspect.BoolType):
        if text.lower() not in _FLAGS:
            raise Mistake(place, f"expected true or false, not {text[:60]!r}")
        return _FLAGS[text.lower()]
    if isinstance(shape, (inspect.IntType, inspect.FloatType)):
        return _tidy_number(text, shape, place)
    return text


def _tidy_union(value: Any, shape: inspect.UnionType, place: Place) -> Any:
    if shape.includes_none and value in (None, "null"):
        return None
    options = [option for option in shape.types if not isinstance(option, inspect.NoneType)]
    if len(options) > 1 and type(value) in (int, float) and inspect.IntType() in options:
        return value
    mappings = [option for option in options if isinstance(option, inspect.StructType)]
    texts = [option for option in options if isinstance(option, inspect.StrType)]
    return _tidy(value, ((mappings if isinstance(value, Mapping) else texts) or options)[0], place)


def _tidy_struct(value: Any, shape: inspect.StructType, place: Place) -> Any:
    with suppress(msgspec.ValidationError):  # in a long file, few entries need the slow walk
        msgspec.convert(value, shape.cls, strict=False)
        return value
    fields = {field.encode_name: field for field in shape.fields}
    given = {} if value is None else _expect(value, Mapping, f"a mapping with {', '.join(fields)}", place)
    tidied: dict[str, Any] = {}
    for written, item in given.items():
        key, here = re.sub(r"[- ]", "_", str(written).strip().lower()), (*place, str(written))
        if key not in fields:
            comma = item is None and key[:1].isdigit()
            hint = "; a comma ends a value here, so write decimals with a point" if comma else ""
            raise Mistake(here, f"unknown key{hint or suggestion(key, fields)}")
        if key in tidied:
            raise Mistake(here, f"the key {key!r} is given twice")
        if fields[key].required or item not in (None, "null"):
            tidied[key] = _tidy(item, fields[key].type, here)
    for key, field in fields.items():
        if field.required and key not in tidied:
            raise Mistake(place, f"the key {key!r} is missing")
    return tidied


def _tidy_list(items: Any, shape: inspect.ListType | inspect.TupleType, place: Place) -> list[Any]:
    if isinstance(shape, inspect.TupleType):
        if len(items) != len(shape.item_types):
            split = any(str(item).isdigit() for item in items[:-1]) and len(items) > len(shape.item_types)
            hint = "; a comma ends a value here, so write decimals with a point" if split else ""
            raise Mistake(place, f"expected {len(shape.item_types)} values, not {len(items)}{hint}")
        return [_tidy(item, kind, (*place, i)) for i, (item, kind) in enumerate(zip(items, shape.item_types))]
    if len(items) < (shape.min_length or 0):
        raise Mistake(place, f"the list has {len(items)} entries, and needs at least {shape.min_length}")
    if shape.max_length is not None and len(items) > shape.max_length:
        raise Mistake(place, f"the list has {len(items):,} entries, over the limit of {shape.max_length:,}")
    return [_tidy(item, shape.item_type, (*place, i)) for i, item in enumerate(items)]


def _tidy_number(text: str, shape: inspect.IntType | inspect.FloatType, place: Place) -> float:
    number: float
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,40}|[0-9]{1,40}", text):
        number = int(text, 16 if text[:2].lower() == "0x" else 10)
    else:
        try:
            number = parse_number(text)
        except InputError as error:
            raise Mistake(place, str(error)) from None
    if isinstance(shape, inspect.IntType):
        if number != int(number):
            raise Mistake(place, f"expected a whole number, not {text}")
        number = int(number)
    for bound, words, broken in (
        (shape.ge, "at least", shape.ge is not None and number < shape.ge),
        (shape.gt, "more than", shape.gt is not None and number <= shape.gt),
        (shape.le, "at most", shape.le is not None and number > shape.le),
        (shape.lt, "less than", shape.lt is not None and number >= shape.lt),
    ):
        if broken:
            raise Mistake(place, f"it must be {words} {bound:g}, not {text}")
    return number


def _expect(value: Any, kind: Any, wanted: str, place: Place) -> Any:
    if not isinstance(value, kind):
        names = {dict: "a mapping", list: "a list", type(None): "nothing"}
        raise Mistake(
            place, f"expected {wanted}, but found {names.get(type(value)) or repr(str(value)[:60])}"
        )
    return value
