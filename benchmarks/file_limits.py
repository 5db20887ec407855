"""What reading a file costs: past each limit, and at two sizes below them.

Each refusal is a whole `ryu-num inspect` in a process of its own, and must take under 2 s and 500 MB.
Below the limits, a file four times as long may cost at most six times the processor time.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, repeat
from pathlib import Path

from ryu_num.model import limits
from topologies.loading import as_scenario, read

MOST_S, MOST_MB, MOST_GROWTH = 2.0, 500.0, 6.0
# Files are made piece by piece, since a child's peak memory starts at its parent's.
Text = Iterable[str]


def _flows(count: int) -> Iterator[str]:
    for i in range(count):
        ladder = [[f"{400 * rung + i / 1000}kbit", rung] for rung in (1, 2, 3, 4)]
        yield json.dumps({"name": f"f{i}", "from": "s1", "to": "s2", "utility": {"ladder": ladder}})


def json_flows(count: int) -> Text:
    return chain(['{"flows": ['], ("," * bool(i) + flow for i, flow in enumerate(_flows(count))), ["]}"])


def yaml_flows(count: int) -> Text:
    return chain(["flows:\n"], (f"- {flow}\n".replace('"', "") for flow in _flows(count)))


def graphml(count: int) -> Text:
    pair = '<node id="{0}"/><edge source="0" target="{0}"><data key="LinkLabel">OC-3</data></edge>\n'
    return chain(["<graphml><graph>"], map(pair.format, range(count)), ["</graph></graphml>"])


def gml(count: int) -> Text:
    pair = 'node [ id {0} label "same" ] edge [ source 0 target {0} ]\n'
    return chain(["graph [\n"], map(pair.format, range(count)), ["]"])


def sndlib(count: int) -> Text:
    head = "NODES (\n a\n b\n)\nLINKS (\n L ( a b ) 1 0 0 0 ( )\n)\nDEMANDS (\n"
    return chain([head], map(" d{} ( a b ) 1 2.5 UNLIMITED\n".format, range(count)), [")"])


def repetita(count: int) -> Text:
    nodes, edges = (map(row.format, range(count)) for row in ("n{} 0 0\n", "e{0} 0 {0} 1 1000 1\n"))
    return chain([f"NODES {count}\n"], nodes, [f"EDGES {count}\n"], edges)


def mpd(count: int) -> Text:
    head = '<MPD><Period><AdaptationSet contentType="video"><Representation bandwidth="1000"/>'
    return chain([head], repeat('<S d="2"/>', count), ["</AdaptationSet></Period></MPD>"])


def hls(count: int) -> Text:
    return chain(["#EXTM3U\n"], map("#EXT-X-STREAM-INF:BANDWIDTH=1{0}\n{0}.m3u8\n".format, range(count)))


def _past_limits() -> dict[str, Text]:
    mebibyte = "#" * (2**20 - 1) + "\n"
    aliases = (f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30))
    entities = (f'<!ENTITY a{n + 1} "{f"&a{n};" * 9}">' for n in range(30))
    return {
        "scenario size": repeat(mebibyte, 129),
        "topology size": chain(["graph [\n"], repeat(mebibyte, 127)),
        "nesting, YAML": ["links: ", "[" * 10**6],
        "nesting, JSON": ['{"links": ', "[" * 10**6],
        "nesting, XML": ["<a>" * 10**5],
        "nesting, GML": ["graph [ " * 10**5],
        "aliases": chain(["a0: &a0 [x]\n"], aliases),
        "entities": chain(['<!DOCTYPE a [<!ENTITY a0 "x">'], entities, ["]><a>&a30;</a>"]),
        "values": chain(['{"flows": ['], repeat("[]," * 10**5, 400), ["[]]}"]),
        "flows, JSON": json_flows(limits.MAX_FLOWS + 1),
        "flows, YAML": yaml_flows(limits.MAX_FLOWS + 1),
        "paths, JSON": chain(['{"flows": [{"paths": ['], repeat('["a", "b"], ' * 10**5, 50), ["[]]}]}"]),
        "paths, YAML": ["flows: [{name: a, paths: [", "[a, b], " * 10**6, "]}]"],
        "rungs": ["flows: [{name: a, utility: {ladder: [", "[1Mbit, 1], " * 10**6, "]}}]"],
        "links, GraphML": graphml(limits.MAX_LINKS + 1),
        "links, GML": gml(limits.MAX_LINKS + 1),
        "links, REPETITA": repetita(limits.MAX_LINKS + 1),
        "demands, SNDlib": sndlib(limits.MAX_FLOWS + 1),
        "elements, MPD": mpd(limits.MAX_RECORDS + 1),
        "entries, GML": chain(["graph [\n"], repeat("x 1\n", limits.MAX_RECORDS + 1)),
        "renditions, MPD": chain(["<MPD>"], repeat('<Representation bandwidth="1"/>', 400_000)),
        "renditions, HLS": hls(200_000),
    }


def _write(path: Path, text: Text) -> None:
    with path.open("w") as file:
        file.writelines(text)


def refusal(path: Path) -> tuple[float, float]:
    """Seconds and megabytes."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "ryu_num.cli", "inspect", str(path)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        message = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != 2 or "limit" not in message:
        raise SystemExit(f"not refused for a limit: {message}")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def reading_s(path: Path, make: Callable[[int], Text], count: int) -> float:
    _write(path, make(count))
    times_s = []
    for _ in range(3):
        start = time.process_time()
        content = read(path)
        if make not in (mpd, hls):
            as_scenario(content, "")
        times_s.append(time.process_time() - start)
    return min(times_s)


def main() -> int:
    held = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for name, text in _past_limits().items():
            _write(path, text)
            seconds, megabytes = refusal(path)
            held &= seconds < MOST_S and megabytes < MOST_MB
            print(
                f"{name:18}{path.stat().st_size / 1e6:6.1f} MB refused in {seconds:.2f} s, {megabytes:.0f} MB"
            )
        counts = {json_flows: 25_000, yaml_flows: 5000, graphml: 10_000, gml: 10_000}
        counts |= {sndlib: 10_000, repetita: 10_000, mpd: 50_000, hls: 2500}
        for make, count in counts.items():
            small_s, large_s = reading_s(path, make, count), reading_s(path, make, 4 * count)
            held &= large_s < MOST_GROWTH * small_s
            growth = f"{large_s / small_s:.1f} times the time of {count:,}"
            print(f"{make.__name__:12}{4 * count:8,} entries in {large_s:.2f} s, {growth}")
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
