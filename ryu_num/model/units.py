"""Rates and durations as people write them. Inside the code they are floats, in bit/s and seconds."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from functools import lru_cache

from ryu_num.model.errors import InputError

MAX_RATE_BPS = 1e18
MAX_DURATION_S = 1e9

_QUANTITY = re.compile(r"([-+−]?)\s*(\.?\d[\d.,_'\s]*(?:[eE][-+]?\d{1,3})?)\s*([^\d]*)", re.ASCII)
_USUAL_RATE = re.compile(r"([0-9]{1,18}(?:\.[0-9]{1,18})?) ?([kKMG]?)(?:bit|bps|bit/s|(?<=[kKMG]))")
_UNUSUAL_LINE = re.compile(rf"\n(?!{_USUAL_RATE.pattern}\n|\Z)")
_EXPONENTS = {"": "", "k": "e3", "K": "e3", "M": "e6", "G": "e9"}
_RATE_UNIT = re.compile(
    r"(?P<prefix>[kmgt]i?|kilo|mega|giga|tera|)-?"
    r"(?P<what>bits?|bytes?|b|o|)(?:ps|/s|/sec|/second|persecond|)",
    re.IGNORECASE,
)
_SECONDS = {
    name: Decimal(seconds)
    for names, seconds in {
        "us µs μs usec microsecond microseconds": "1e-6",
        "ms msec millisecond milliseconds": "1e-3",
        "s sec secs second seconds": "1",
        "min mins minute minutes": "60",
        "h hr hour hours": "3600",
    }.items()
    for name in names.split()
}
_PREFIXES = ((12, "T"), (9, "G"), (6, "M"), (3, "k"))


@lru_cache(maxsize=65536)
def parse_rate(written: str | float) -> float:
    """Bit/s from a spelling such as `10Mbit`, `10 Mbps`, `2.5 Gbit/s` or `800k`."""
    usual = isinstance(written, str) and _USUAL_RATE.fullmatch(written)
    if usual and (rate_bps := float(usual[1] + _EXPONENTS[usual[2]])) <= MAX_RATE_BPS:
        return rate_bps
    amount, unit = _split(written, "rate", "10Mbit")
    if not unit and amount:
        likely = f"{amount}Mbit" if amount < 10_000 else spell_rate(float(min(amount, Decimal(MAX_RATE_BPS))))
        raise InputError(
            f"the rate {written} has no unit; write {likely} or {amount}kbit, whichever is meant"
        )
    parts = _RATE_UNIT.fullmatch(unit)
    if parts is None or (unit and not parts["prefix"] and not parts["what"]):
        raise InputError(f"{written!r} is not a rate; the units are bit, kbit, Mbit, Gbit and Tbit")
    prefix, what = parts["prefix"].lower(), parts["what"]
    # In MBPS every letter is a capital, so the B says nothing.
    if what.lower() in ("byte", "bytes", "o") or (what == "B" and not unit.endswith("BPS")):
        size = "" if not prefix else "k" if prefix[0] == "k" else prefix[0].upper()
        raise InputError(
            f"the rate {written!r} may mean bytes; "
            f"write {amount}{size}bit, or {amount * 8}{size}bit for bytes"
        )
    power = "kmgt".index(prefix[0]) + 1 if prefix else 0
    rate_bps = float(amount * (1024 if prefix.endswith("i") else 1000) ** power)
    if rate_bps > MAX_RATE_BPS or 0 < rate_bps < 1 / MAX_RATE_BPS:
        raise InputError(f"the rate {written!r} is outside the limits of 1e-18 to 1e18 bit/s")
    return rate_bps


def parse_usual_rates(written: list[str]) -> list[float]:
    """Many rates at once, in a fraction of the time. It gives none if any needs `parse_rate`'s care."""
    text = "\n" + "\n".join(written) + "\n"
    if _UNUSUAL_LINE.search(text) or text.count("\n") != len(written) + 1:
        return []
    for unit in ("/s", "bit", "bps", " "):
        text = text.replace(unit, "")
    for prefix in filter(None, _EXPONENTS):
        text = text.replace(prefix, _EXPONENTS[prefix])
    rates_bps = list(map(float, text.split()))
    return rates_bps if max(rates_bps) <= MAX_RATE_BPS else []


def parse_duration(written: str | float) -> float:
    """Seconds from a spelling such as `100ms`, `2.5 s` or `10min`."""
    amount, unit = _split(written, "duration", "100ms")
    if not unit and amount:
        raise InputError(
            f"the duration {written} has no unit; write {amount}s or {amount}ms, whichever is meant"
        )
    if unit and unit.lower() not in _SECONDS:
        raise InputError(f"{written!r} is not a duration; the units are us, ms, s, min and h")
    duration_s = float(amount * _SECONDS[unit.lower() or "s"])
    if duration_s > MAX_DURATION_S:
        raise InputError(f"the duration {written!r} is over the limit of 1e9 s")
    return duration_s


def parse_number(written: str) -> float:
    """A finite number with no unit, which may have a decimal comma or separators between thousands."""
    parts = _QUANTITY.fullmatch(" ".join(written.split())) if len(written) < 100 else None
    if parts is None or parts[3]:
        raise InputError(f"{written!r} is not a number")
    number = float(_decimal(parts[2], written))
    if not math.isfinite(number):
        raise InputError(f"the number {written!r} is too large")
    return -number if parts[1] in ("-", "−") else number


def format_rate(rate_bps: float) -> str:
    """A rate for people to read, to four digits: `2.5 Mbit/s`."""
    rounded = float(f"{rate_bps:.4g}")
    power, prefix = _prefix(rounded)
    return f"{rounded / 10**power:g} {prefix}bit/s" if math.isfinite(rounded) else "unlimited"


def spell_rate(rate_bps: float) -> str:
    """A rate for a file, which reads back exactly: `2.5Mbit`."""
    power, prefix = _prefix(rate_bps)
    return f"{_shifted(rate_bps, -power)}{prefix}bit"


def spell_duration(duration_s: float) -> str:
    """A duration for a file, which reads back exactly: `100ms`."""
    return f"{_shifted(duration_s, 3)}ms" if 0 < duration_s < 1 else f"{_shifted(duration_s, 0)}s"


def _prefix(rate_bps: float) -> tuple[int, str]:
    return next(((power, prefix) for power, prefix in _PREFIXES if abs(rate_bps) >= 10**power), (0, ""))


def _shifted(number: float, places: int) -> str:
    return f"{Decimal(repr(float(number))).scaleb(places).normalize():f}"


def _split(written: str | float, kind: str, example: str) -> tuple[Decimal, str]:
    text = " ".join(str(written).split())
    parts = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if parts is None:
        raise InputError(f"{text[:60]!r} is not a {kind}, such as {example}")
    amount = _decimal(parts[2], text)
    if amount and parts[1] in ("-", "−"):
        raise InputError(f"the {kind} {text!r} is negative")
    return amount, parts[3].replace(" ", "")


def _decimal(digits: str, written: str) -> Decimal:
    """The number that digits, points, commas and spaces stand for, if they can stand for only one."""
    digits, _, exponent = digits.strip().lower().partition("e")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f"the comma in {written!r} may mark decimals or thousands; "
            f"write {digits.replace(',', '.')} or {digits.replace(',', '')}"
        )
    plain = re.fullmatch(r"(\d*)(?:[.,](\d*))?", digits)
    grouped = re.fullmatch(
        r"(?P<whole>\d{1,3}([.,_' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](?P<part>\d*))?", digits
    )
    if plain:
        whole, fraction = plain.groups()
    elif grouped:
        whole, fraction = re.sub(r"\D", "", grouped["whole"]), grouped["part"]
    else:
        raise InputError(f"{written!r} does not start with a number")
    return Decimal(f"{whole or 0}{'.' + fraction if fraction else ''}e{exponent or 0}")
