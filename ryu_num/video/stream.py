"""A stream in several renditions, for DASH and HLS, and the HTTP server that serves it.

The pictures are tiny, so that decoding costs next to nothing. The encoder fills them up to real bitrates.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from pathlib import Path

from ryu_num.video.cache import cached, program, run_in

RUNGS_BPS = (300_000, 600_000, 1_200_000, 2_400_000, 4_800_000)
HEIGHTS = (18, 36, 54, 72, 90)  # one for each rung: a picture's size tells which rendition is on screen
SEGMENT_S = 2
LENGTH_S = 270
DASH, HLS = "stream.mpd", "master.m3u8"
SEGMENT_NAME = r"/(?P<rung>\d+)-(?P<number>\d+)\.m4s$"  # numbered from 1
SERVER_READY = "resuming normal operations"
_FRAMES_PER_S = 5

# With Apache's usual AcceptFilter, TCP can take a spare connection's idle time for its round trip.
_SERVER_CONFIG = """\
LoadModule mpm_event_module {modules}/mod_mpm_event.so
LoadModule authz_core_module {modules}/mod_authz_core.so
LoadModule headers_module {modules}/mod_headers.so
ServerName video
User #65534
Group #65534
PidFile apache.pid
ErrorLog "|/bin/cat"
StartServers 1
DocumentRoot "{stream}"
AcceptFilter http none
EnableSendfile On
KeepAliveTimeout 60
MaxKeepAliveRequests 0
Header set Access-Control-Allow-Origin *
Header set Timing-Allow-Origin *
Header set Cache-Control no-store
"""


def stream() -> Path:
    """The folder that holds the manifests and the segments."""
    options = _encoder_options()
    digest = hashlib.sha256(repr(options).encode()).hexdigest()[:8]
    return cached(f"stream-{digest}", lambda folder: run_in(folder, [program("ffmpeg"), *options]))


def server() -> str:
    """Apache, which Debian packages without a service that would start on port 80."""
    return program("apache2")


def server_command(folder: Path, ports: Iterable[int]) -> list[str]:
    """Its configuration goes in `folder`."""
    config = _SERVER_CONFIG.format(modules="/usr/lib/apache2/modules", stream=stream())
    (folder / "apache.conf").write_text(config + "".join(f"Listen {port}\n" for port in ports))
    return [server(), "-d", str(folder), "-f", "apache.conf", "-D", "FOREGROUND"]


def _encoder_options() -> list[str]:
    options = f"-v error -f lavfi -i testsrc2=size=160x90:rate={_FRAMES_PER_S}:duration={LENGTH_S}"
    for number, (rate_bps, height) in enumerate(zip(RUNGS_BPS, HEIGHTS)):
        options += f" -map 0:v -s:v:{number} {height * 16 // 9}x{height} -b:v:{number} {rate_bps}"
        options += f" -maxrate:v:{number} {rate_bps} -bufsize:v:{number} {rate_bps // 4}"
    options += (
        f" -c:v libx264 -preset ultrafast -level 3.1 -g {SEGMENT_S * _FRAMES_PER_S} -x264-params filler=1"
    )
    options += f" -f dash -seg_duration {SEGMENT_S} -use_timeline 0 -adaptation_sets id=0,streams=v"
    options += " -init_seg_name $RepresentationID$-init.mp4 -media_seg_name $RepresentationID$-$Number$.m4s"
    return f"{options} -hls_playlist 1 {DASH}".split()
