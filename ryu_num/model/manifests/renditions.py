"""What DASH and HLS have in common: renditions of one video, each with a peak rate and codecs."""

from __future__ import annotations

import re
from typing import NamedTuple

from ryu_num.model.errors import InputError
from ryu_num.model.units import MAX_RATE_BPS

# By the first part of an RFC 6381 codec string.
_VIDEO = {
    code: family
    for family, codes in {
        "h264": "avc1 avc2 avc3 avc4 h264 svc1 mvc1",
        "hevc": "hvc1 hev1 hvc2 hev2 h265 lhv1 lhe1",
        "dolby-vision": "dvh1 dvhe dva1 dvav dav1",
        "av1": "av01 av1",
        "vp9": "vp09 vp9",
        "vp8": "vp08 vp8",
        "vvc": "vvc1 vvi1",
        "mpeg4": "mp4v",
    }.items()
    for code in codes.split()
}
_AUDIO = re.compile(r"mp4a|mp3|aac|[ae]c-?[34]|ec\+3|opus|vorbis|flac|alac|dts.|mh[am][12]|iamf|apac|[if]pcm")
_NO_PICTURE = re.compile(r"wvtt|stpp|ttml|tx3g|c[67]08|jpeg|png")


class Rendition(NamedTuple):
    declared_bps: int
    audio_bps: int  # what is played alongside, and is not in the declared rate
    codec: str  # a family such as h264, or "" if the manifest does not say
    flavour: str  # a player switches only among renditions with one codec and one flavour
    stream: str  # the same for renditions that differ only in their audio


def video_codec(codecs: str) -> str:
    return next((_VIDEO[code] for code in _codes(codecs) if code in _VIDEO), "")


def audio_codec(codecs: str) -> str:
    return next((code for code in _codes(codecs) if _AUDIO.fullmatch(code)), "")


def rules_out_video(codecs: str) -> bool:
    """A codec that is not known here may be a new one for video."""
    codes = _codes(codecs)
    return bool(codes) and all(_AUDIO.fullmatch(code) or _NO_PICTURE.fullmatch(code) for code in codes)


def declared_rate(written: str, where: str) -> int:
    """Both standards ask for whole bit/s. Some packagers add a fraction."""
    # 1.500 may be meant as 1500, so three decimals after a short number are not taken.
    ambiguous = re.fullmatch(r"[0-9]{1,3}\.[0-9]{3}", written)
    if ambiguous or not re.fullmatch(r"[0-9]{1,30}(\.[0-9]*)?([eE]\+?[0-9]{1,2})?", written):
        raise InputError(f"{where}: the bandwidth {written[:60]!r} is not a whole number of bit/s")
    if float(written) > MAX_RATE_BPS:
        raise InputError(f"{where}: the bandwidth {written} is over the limit of 1e18 bit/s")
    return round(float(written))


def _codes(codecs: str) -> list[str]:
    return [codec.partition(".")[0] for codec in codecs.lower().replace(",", " ").split()]
