"""Makes a ladder from a DASH MPD or an HLS master playlist. docs/importing.md gives the rules."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass

from ryu_num.model.errors import InputError
from ryu_num.model.limits import MAX_IMPORT_BYTES, MAX_PAIRS, MAX_REPRESENTATIONS
from ryu_num.model.manifests.dash import read_dash
from ryu_num.model.manifests.hls import read_hls
from ryu_num.model.manifests.renditions import Rendition
from ryu_num.model.shapes import suggestion
from ryu_num.model.text_file import check_count, read_text
from ryu_num.model.units import format_rate
from ryu_num.model.utility import Ladder
from ryu_num.model.xml_file import parse_xml

__all__ = ["Manifest", "manifest_from_text", "read_manifest"]


@dataclass(frozen=True)
class Manifest:
    format: str
    periods: int
    video_bps: tuple[int, ...]  # the distinct declared peak rates of ordinary video, over all codecs
    ladder: Ladder  # of one codec, with audio
    notes: tuple[str, ...]  # what was chosen or left out


def read_manifest(
    path: str | os.PathLike[str], *, codec: str | None = None, period: int | None = None
) -> Manifest:
    """`period` counts from 1. By default it is the first with video."""
    return manifest_from_text(read_text(path, MAX_IMPORT_BYTES), str(path), codec=codec, period=period)


def manifest_from_text(
    text: str, origin: str, *, codec: str | None = None, period: int | None = None
) -> Manifest:
    notes: list[str] = []
    if re.match(r"\s*<", text):
        check_count(text, r"<Representation\b", MAX_REPRESENTATIONS, "representations", origin)
        root = parse_xml(text, origin)
        if root.tag != "mpd":
            raise InputError(f"{origin}:{root.line}: expected a DASH <MPD>, but found <{root.tag[:60]}>")
        name, periods = "DASH", read_dash(root, origin, notes)
    elif re.search("#EXT", text, re.IGNORECASE):
        check_count(text, "#EXT-X-STREAM-INF", MAX_PAIRS, "renditions", origin)
        name, periods = "HLS", [read_hls(text, origin, notes)]
    else:
        raise InputError(f"{origin}:1: this is neither a DASH MPD nor an HLS playlist")
    renditions = _one_period(periods, period, origin, notes)
    if len(renditions) > MAX_PAIRS:
        raise InputError(f"{origin}: the manifest is over the limit of {MAX_PAIRS:,} renditions")
    played = _one_family(renditions, codec, origin, notes)
    if audio_bps := max(rendition.audio_bps for rendition in played):
        notes.append(f"the rungs include {format_rate(audio_bps)} of audio")
    return Manifest(name, len(periods), _declared(renditions), _ladder(played), tuple(notes))


def _declared(renditions: list[Rendition]) -> tuple[int, ...]:
    return tuple(sorted({rendition.declared_bps for rendition in renditions}))


def _one_period(
    periods: list[list[Rendition]], wanted: int | None, origin: str, notes: list[str]
) -> list[Rendition]:
    with_video = {number: renditions for number, renditions in enumerate(periods, 1) if renditions}
    number = wanted or min(with_video)
    if number not in with_video:
        raise InputError(f"{origin}: period {number} of {len(periods)} is missing, or has no video")
    if len({_declared(renditions) for renditions in with_video.values()}) > 1:
        notes.append(f"the periods have different rates; this is period {number} of {len(periods)}")
    return with_video[number]


def _one_family(
    renditions: list[Rendition], wanted: str | None, origin: str, notes: list[str]
) -> list[Rendition]:
    """The renditions that one player switches among. Those that name no codec go with any."""
    families: dict[tuple[str, str], list[Rendition]] = {}
    for rendition in [each for each in renditions if each.codec] or renditions:
        families.setdefault((rendition.codec, rendition.flavour), []).append(rendition)
    choices = [key for key in families if wanted in (None, key[0])]
    if not choices:
        hint = suggestion(str(wanted), [codec for codec, _ in families if codec])
        raise InputError(f"{origin}: no rendition has the codec {wanted!r}{hint}")

    def preference(key: tuple[str, str]) -> tuple[bool, int, bool, int]:
        rates_bps = _declared(families[key])
        return key[1] == "alternate", -len(rates_bps), key[0] != "h264", rates_bps[0]

    codec, flavour = min(choices, key=preference)
    if len(families) > 1:
        notes.append(f"of {len(families)} ladders this is the one for {f'{codec} {flavour}'.strip()}")
    return families[codec, flavour] + [rendition for rendition in renditions if codec and not rendition.codec]


def _ladder(renditions: list[Rendition]) -> Ladder:
    """A rung is worth 1 + ln(its video rate / the lowest), as in BOLA."""
    # Where one stream is offered with several audio groups, the cheapest is written last, and stays.
    streams = {rendition.stream: rendition for rendition in sorted(renditions, reverse=True)}
    lowest_bps = min(rendition.declared_bps for rendition in streams.values())
    rungs: dict[float, float] = {}
    best = 0.0
    for each in sorted(streams.values(), key=lambda each: each.declared_bps + each.audio_bps):
        best = max(best, round(1 + math.log(each.declared_bps / lowest_bps), 4))
        rungs[float(each.declared_bps + each.audio_bps)] = best
    return Ladder(tuple(rungs.items()))
