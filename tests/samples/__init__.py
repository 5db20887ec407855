"""A small file of each kind that the commands read. Every triangle.* is the same network."""

from pathlib import Path

SAMPLES = Path(__file__).parent
TRIANGLES = [SAMPLES / f"triangle.{ending}" for ending in ("graphml", "gml", "txt", "xml", "graph", "json")]
ALL = [
    *TRIANGLES,
    *(SAMPLES / name for name in ("triangle.0001.demands", "everything.yaml", "film.mpd", "film.m3u8")),
]
