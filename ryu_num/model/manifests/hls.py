"""The video variants of an HLS master playlist (RFC 8216, section 4.3.4)."""

from __future__ import annotations

import re

from ryu_num.model.errors import InputError
from ryu_num.model.manifests.renditions import (
    Rendition,
    audio_codec,
    declared_rate,
    rules_out_video,
    video_codec,
)
from ryu_num.model.text_file import numbered_lines

_ATTRIBUTE = re.compile(r'\s*([\w-]+)\s*=(?:\s*"([^"]*)"\s*|([^",]*))(?:,[,\s]*|$)')


def read_hls(text: str, origin: str, notes: list[str]) -> list[Rendition]:
    """I-frame and image streams have tags of their own, so they never count."""
    lines = [
        (f"{origin}:{number}", line)
        for number, line in numbered_lines(text, origin)
        if not line.startswith("#") or _is_variant(line)
    ]
    if not any(_is_variant(line) for _, line in lines):
        kind = "a media playlist, which gives no rates; name the master playlist"
        raise InputError(f"{origin}: no video: {kind if '#EXTINF' in text else 'it lists no variant stream'}")
    renditions, unrated = [], []
    for (where, line), (_, address) in zip(lines, [*lines[1:], ("", "#")]):
        if not _is_variant(line):
            continue
        if address.startswith("#"):
            raise InputError(f"{where}: no address follows this variant; the file may be cut short")
        variant = _attributes(line.partition(":")[2].strip(), where)
        codecs = variant.get("CODECS", "")
        if rules_out_video(codecs):
            continue
        rate_bps = declared_rate(variant.get("BANDWIDTH") or "0", where)
        if not rate_bps:
            unrated.append(where)
            continue
        flavour = f"{variant.get('VIDEO-RANGE', 'SDR').upper()} {audio_codec(codecs)}".strip()
        # BANDWIDTH already counts the audio that is played alongside.
        renditions.append(Rendition(rate_bps, 0, video_codec(codecs), flavour, address))
    if unrated and not renditions:
        raise InputError(f"{unrated[0]}: no video: the variant has no BANDWIDTH")
    if not renditions:
        raise InputError(f"{origin}: no video: every variant is audio only")
    if unrated:
        notes.append(f"variants with no BANDWIDTH are left out: {len(unrated)}, the first at {unrated[0]}")
    return renditions


def _is_variant(line: str) -> bool:
    return line[:17].upper() == "#EXT-X-STREAM-INF"


def _attributes(written: str, where: str) -> dict[str, str]:
    attributes: dict[str, str] = {}
    position = 0
    while position < len(written):
        found = _ATTRIBUTE.match(written, position)
        if found is None:
            raise InputError(f"{where}: expected NAME=VALUE, but found {written[position:][:60]!r}")
        name, value = found[1].upper(), (found[2] or found[3] or "").strip()
        if attributes.setdefault(name, value) != value:
            raise InputError(f"{where}: {name[:60]} is given twice")
        position = found.end()
    return attributes
