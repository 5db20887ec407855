"""Processor time on germany50, against HiGHS solving only the relaxation."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.proof.cases import Case
from benchmarks.proof.runs import ROUNDS, Bench, Row, percent
from ryu_num.model.scenario import Scenario, Settings
from ryu_num.simulation import central
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Simulation
from ryu_num.simulation.timeline import build_network
from topologies.writing import to_data

SIZES = (5000, 20_000, 100_000)
COMPARED = 20_000
REPEATS = 3  # the quickest counts
# Its simplex methods take many times longer.
METHOD = "ipm"
# A child's peak memory counts that of the process that forked it, so a small one does.
_LAUNCH = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print([used.ru_utime + used.ru_stime, used.ru_maxrss])"
)


def measure(bench: Bench) -> Iterator[Row]:
    for flows in SIZES:
        scenario = Case("sndlib/germany50", "ladders", flows, "medium", bench.cases[0].seed).scenario()
        network = build_network(scenario)
        merged_s, bound = min(
            _highs(network, bundle=True) for _ in range(REPEATS if flows <= COMPARED else 1)
        )
        plain_s = _highs(network, bundle=False)[0] if flows <= COMPARED else None
        reached_s, share = min(_negotiate(network, bound) for _ in range(REPEATS))
        command_s, megabytes = _command(scenario)
        yield {
            "Flows": flows,
            "To 99%, s": round(reached_s, 2),
            "In the end, %": share,
            "Command, s": round(command_s, 2),
            "Command, MB": megabytes,
            "HiGHS, s": plain_s and round(plain_s, 1),
            "Over to 99%": plain_s and round(plain_s / reached_s, 1),
            "Over command": plain_s and round(plain_s / command_s, 1),
            "HiGHS merged, s": round(merged_s, 1),
            "Merged over to 99%": round(merged_s / reached_s, 1),
        }


def shortfalls(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        if row["Flows"] == COMPARED and (row["Over to 99%"] < 10 or row["Over command"] < 5):
            yield f"{COMPARED} flows are not 10 and 5 times quicker than HiGHS"
        if row["Command, MB"] > 2000:
            yield f"{row['Flows']} flows need over 2 GB"


def _highs(network: Network, bundle: bool) -> tuple[float, float]:
    began = time.process_time()
    bound = central.relaxation(network, method=METHOD, bundle=bundle).bound
    return time.process_time() - began, bound


def _negotiate(network: Network, bound: float) -> tuple[float, float]:
    """The time until whole rungs worth 99% of the bound are first delivered, and the share at the end."""
    began = time.process_time()
    simulation = Simulation(network, Settings())
    used_s, reached_s, utility = time.process_time() - began, float("inf"), 0.0
    while simulation.round < ROUNDS and not simulation.links.settled:
        began = time.process_time()
        simulation.step()
        used_s += time.process_time() - began
        utility = simulation.allocation().score.delivered_utility
        if utility >= 0.99 * bound:
            reached_s = min(reached_s, used_s)
    return reached_s, percent(utility, bound)


def _command(scenario: Scenario) -> tuple[float, int]:
    """`ryu-num simulate`, from a JSON file to JSON: its processor time, and its peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.json")
        path.write_text(json.dumps(to_data(scenario)))
        command = [
            sys.executable,
            "-m",
            "ryu_num.cli",
            "simulate",
            str(path),
            "--rounds",
            str(ROUNDS),
            "--json",
        ]
        # An installed copy has its byte code.
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        seconds, kilobytes = min(
            json.loads(subprocess.check_output([sys.executable, "-c", _LAUNCH, *command], env=environment))
            for _ in range(REPEATS)
        )
    return seconds, kilobytes // 1024
