"""How a simulation or the central solver ended, by name and as JSON."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ryu_num.model.arrays import Floats
from ryu_num.model.paths import Path
from ryu_num.simulation.allocation import Allocation, Score
from ryu_num.simulation.trace import Trace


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
        optional = {
            name: getattr(self, name) for name in ("settled_round", "bound", "relaxed_bound", "proven")
        }
        verdicts = self.verdicts
        return {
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

    def _names(self) -> list[str]:
        return [flow.name for flow in self.allocation.network.flows]

    def _flows(self) -> dict[str, Any]:
        allocation, network = self.allocation, self.allocation.network
        known: dict[Path, list[str]] = {}
        rows = zip(
            self._names(),
            allocation.rates_bps.tolist(),
            allocation.delivered_bps.tolist(),
            network.worth.true(allocation.rates_bps).tolist(),
            allocation.verdicts,
            allocation.path_rates_bps.tolist(),
        )
        return {
            name: {
                "rate_bps": rate_bps,
                "delivered_bps": delivered_bps,
                "utility": 0.0 if verdict == "stopped" else utility,
                "verdict": verdict,
                "paths": [
                    {
                        "nodes": known.get(path) or known.setdefault(path, network.nodes(flow, path)),
                        "rate_bps": bps,
                    }
                    for path, bps in zip(network.paths[flow], path_rates_bps)
                    if path
                ],
            }
            for flow, (name, rate_bps, delivered_bps, utility, verdict, path_rates_bps) in enumerate(rows)
        }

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
