"""How a simulation or the central solver ended, by name and as JSON."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from typing import Any

import msgspec

from ryu_num.model.arrays import Floats
from ryu_num.model.paths import Path
from ryu_num.simulation.allocation import Allocation, Score
from ryu_num.simulation.trace import Trace


class _PathRate(msgspec.Struct, gc=False):
    nodes: msgspec.Raw
    rate_bps: float


class _FlowRate(msgspec.Struct, gc=False):
    rate_bps: float
    delivered_bps: float
    utility: float
    verdict: str
    paths: list[_PathRate]


@dataclass(frozen=True, repr=False)
class Result:
    algorithm: str
    rounds: int
    allocation: Allocation
    prices: Floats | None = None  # for each link, in utility per bit/s
    settled_round: int | None = None  # since when the links have said that nothing will change
    trace: Trace | None = None
    # From the central solver only.
    bound: float | None = None
    relaxed_bound: float | None = None
    proven: bool | None = None

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={value:.6g}" for name, value in self.score._asdict().items())
        return f"<Result of {self.algorithm}: {figures}>"

    @property
    def score(self) -> Score:
        return self.allocation.score

    @property
    def utility(self) -> float:
        return self.score.utility

    @property
    def rates_bps(self) -> dict[str, float]:
        return dict(zip(self._names(), self.allocation.rates_bps.tolist()))

    @property
    def verdicts(self) -> dict[str, str]:
        """Why each flow gets what it gets."""
        return dict(zip(self._names(), self.allocation.verdicts))

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return msgspec.json.decode(self.as_json(), type=dict[str, Any])

    def as_json(self) -> bytes:
        optional = {
            name: getattr(self, name) for name in ("settled_round", "bound", "relaxed_bound", "proven")
        }
        verdicts = self.verdicts
        facts = {
            "algorithm": self.algorithm,
            "rounds": self.rounds,
            **self.score._asdict(),
            **{name: value for name, value in optional.items() if value is not None},
            **{
                trouble: [name for name, verdict in verdicts.items() if verdict == trouble]
                for trouble in ("below_minimum", "priced_out", "cut_off")
            },
            "flows": self._flows(),
            "links": self._links(),
        }
        return msgspec.json.encode(facts)

    def _names(self) -> list[str]:
        return [flow.name for flow in self.allocation.network.flows]

    def _flows(self) -> dict[str, _FlowRate]:
        allocation, network = self.allocation, self.allocation.network
        usable = network.routing.usable
        nodes: dict[Path, msgspec.Raw] = {}  # many flows share a path
        for flow, paths in enumerate(network.paths):
            for path in paths:
                if path and path not in nodes:
                    nodes[path] = msgspec.Raw(msgspec.json.encode(network.nodes(flow, path)))
        path_rates = map(
            _PathRate,
            [nodes[path] for paths in network.paths for path in paths if path],
            allocation.path_rates_bps[usable].tolist(),
        )
        flows = map(
            _FlowRate,
            allocation.rates_bps.tolist(),
            allocation.delivered_bps.tolist(),
            allocation.utilities.tolist(),
            allocation.verdicts,
            [list(islice(path_rates, count)) for count in usable.sum(axis=1).tolist()],
        )
        return dict(zip(self._names(), flows))

    def _links(self) -> list[dict[str, Any]]:
        network = self.allocation.network
        return [
            {
                "source": network.links[link][0],
                "target": network.links[link][1],
                "capacity_bps": float(network.capacity_bps[link]),
                "load_bps": float(self.allocation.load_bps[link]),
                **({} if self.prices is None else {"price": float(self.prices[link]) * 1e6}),
            }
            for link in network.real_links()
        ]
