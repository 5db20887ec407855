"""Single values of a scenario file, converted and checked, with the place of any mistake."""

from __future__ import annotations

import ipaddress
import re

from ryu_num.model.document import Mistake, Place
from ryu_num.model.errors import InputError
from ryu_num.model.limits import MAX_NAME_LENGTH
from ryu_num.model.units import parse_duration, parse_rate


def rate(written: str | float, place: Place) -> float:
    try:
        return parse_rate(written)
    except InputError as error:
        raise Mistake(place, str(error)) from None


def positive_rate(written: str | float, place: Place) -> float:
    rate_bps = rate(written, place)
    if rate_bps == 0:
        raise Mistake(place, "it must be more than 0")
    return rate_bps


def duration(written: str | float, place: Place) -> float:
    try:
        return parse_duration(written)
    except InputError as error:
        raise Mistake(place, str(error)) from None


def name(written: str, place: Place) -> str:
    if len(written) > MAX_NAME_LENGTH:
        raise Mistake(place, f"the name is over the limit of {MAX_NAME_LENGTH} characters")
    # Joiners belong to Persian words and to emoji.
    printable = written.isprintable() or written.replace("\u200c", "").replace("\u200d", "").isprintable()
    if not printable or not written.strip(" \u200c\u200d"):
        raise Mistake(place, f"the name {written!r} is blank, or holds a character that cannot be printed")
    return written


def address(written: str) -> str | None:
    """The usual spelling of an IP address, or None if this is not one."""
    try:
        # An IPv6 zone is free text, which must never reach a firewall script.
        return None if "%" in written else str(ipaddress.ip_address(written.strip()))
    except ValueError:
        return None


def network(written: str) -> str | None:
    """The usual spelling of an IP network, or None if this is not one."""
    try:
        return None if "%" in written else str(ipaddress.ip_network(written.strip(), strict=False))
    except ValueError:
        return None


def datapath_id(written: str | int, place: Place) -> int:
    """A decimal or 0x number, or 16 hexadecimal digits as Open vSwitch prints them."""
    text = str(written).strip().lower().replace(":", "")
    is_hex = isinstance(written, str) and re.fullmatch(r"0x[0-9a-f]{1,16}|[0-9a-f]{16}", text)
    number = int(text, 16) if is_hex else int(text) if re.fullmatch(r"[0-9]{1,20}", text) else 0
    if not 0 < number < 2**64:
        raise Mistake(place, f"{text[:60]} is not a datapath id, which is from 1 to 0xffffffffffffffff")
    return number
