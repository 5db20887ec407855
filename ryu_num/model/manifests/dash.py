"""The video representations of a DASH MPD (ISO/IEC 23009-1), period by period."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ryu_num.model.errors import InputError
from ryu_num.model.manifests.renditions import (
    Rendition,
    audio_codec,
    declared_rate,
    rules_out_video,
    video_codec,
)
from ryu_num.model.xml_file import Element

_NOT_FOR_PLAYING = ("trickmode", "thumbnail_tile")
_SIDE_ROLES = {"alternate", "supplementary", "commentary", "description", "sign", "dub"}


class _Track(NamedTuple):
    kind: str  # video, audio, or anything else
    rate_bps: int
    codecs: str
    has_audio: bool
    group: int  # its adaptation set
    rank: int  # 0 for the main role, 1 for none, 2 for a side role
    line: int


def read_dash(root: Element, origin: str, notes: list[str]) -> list[list[Rendition]]:
    """The renditions of each period. A period that is only a link to another file has none."""
    periods, unrated = [], []
    for period in root.all("period"):
        tracks = list(_tracks(period, origin))
        unrated += [track.line for track in tracks if track.kind == "video" and not track.rate_bps]
        audio_bps = _audio_bps([track for track in tracks if track.kind == "audio"])
        periods.append(
            [
                Rendition(
                    track.rate_bps,
                    0 if track.has_audio else audio_bps,
                    video_codec(track.codecs),
                    "alternate" if track.rank == 2 else "",
                    str(number),
                )
                for number, track in enumerate(tracks)
                if track.kind == "video" and track.rate_bps
            ]
        )
    if unrated and not any(periods):
        raise InputError(f"{origin}:{unrated[0]}: no video: the Representation has no bandwidth")
    if not any(periods):
        raise InputError(f"{origin}: no video, other than trick-play, thumbnails or links to other files")
    if unrated:
        notes.append(f"video with no bandwidth is left out: {len(unrated)}, the first on line {unrated[0]}")
    return periods


def _audio_bps(tracks: list[_Track]) -> int:
    """A player takes one set of audio, and the best of it as soon as there is room."""
    chosen = min(((track.rank, track.group) for track in tracks), default=None)
    return max((track.rate_bps for track in tracks if (track.rank, track.group) == chosen), default=0)


def _tracks(period: Element, origin: str) -> Iterator[_Track]:
    for number, group in enumerate(period.all("adaptationset")):
        if _is_not_for_playing(group):
            continue
        roles = {role.get("value").lower() for role in group.all("role")}
        rank = 0 if "main" in roles else 2 if roles & _SIDE_ROLES else 1
        components = {part.get("contenttype").lower() for part in group.all("contentcomponent")}
        shared = {key: group.get(key)[:200] for key in ("contenttype", "mimetype", "codecs", "height")}
        for entry in group.all("representation"):
            given = {key: (entry.get(key) or value).lower() for key, value in shared.items()}
            kind = _kind(given, components)
            if kind in ("video", "audio") and not _is_not_for_playing(entry):
                rate_bps = declared_rate(entry.get("bandwidth") or "0", f"{origin}:{entry.line}")
                has_audio = "audio" in components or bool(audio_codec(given["codecs"]))
                yield _Track(kind, rate_bps, given["codecs"], has_audio, number, rank, entry.line)


def _kind(given: dict[str, str], components: set[str]) -> str:
    """The codecs come first, since audio is often declared as video/mp2t or video/mp4."""
    if rules_out_video(given["codecs"]):
        return "audio" if audio_codec(given["codecs"]) else "text"
    if video_codec(given["codecs"]) or "video" in components:
        return "video"
    declared = given["contenttype"] or ("audio" if "audio" in components else given["mimetype"])
    return declared.partition("/")[0] or ("video" if given["height"] else "")


def _is_not_for_playing(element: Element) -> bool:
    properties = element.all("essentialproperty") + element.all("supplementalproperty")
    marked = any(mark in each.get("schemeiduri").lower() for each in properties for mark in _NOT_FOR_PLAYING)
    is_fast = element.get("maxplayoutrate") not in ("", "1", "1.0")
    return marked or (is_fast and element.get("codingdependency") == "false")  # key frames only
