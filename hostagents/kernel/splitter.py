"""The nftables rules that lead marked packets through the pacer, and then deal them over their paths."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence

from hostagents.kernel.interface import Interface
from hostagents.kernel.marker import MARK, family_of
from hostagents.kernel.nftables import Nftables
from hostagents.selector import Selector
from ryu_num.model.errors import InputError, RunError
from ryu_num.protocol import tag

# Packet k of a flow draws the ticket k * _STRIDE mod _TICKETS, and each path owns a range of tickets. These
# are Fibonacci numbers, so any range's packets are spread as evenly as they can be.
_TICKETS = 1597
_STRIDE = 987


class Splitter:
    def __init__(self, nftables: Nftables, interface: Interface) -> None:
        """The pacer's veth pair must exist by now."""
        # A hook takes its device by name, and nftables has no way to escape one.
        if not re.fullmatch(r"[\w.@+-]+", interface.name):
            raise InputError(f"nftables cannot name the interface {interface.name!r}; rename it")
        self._nftables = nftables
        self._table = f"netdev ryu_num_{interface.number}"
        self._written: dict[int, tuple[str, list[int]]] = {}  # by queue: the family, and each range's end
        queueing_end, tagging_end = interface.detour
        tickets = ", ".join(f"{k} : {k * _STRIDE % _TICKETS}" for k in range(_TICKETS))
        script = f"""
            table {self._table} {{
                flags owner
                map tickets {{ typeof numgen inc mod 2 : meta mark; elements = {{ {tickets} }}; }}
                map flows {{ type mark : verdict; }}
                chain to_pacer {{
                    type filter hook egress device "{interface.name}" priority 0
                    meta mark & 0xffff0000 == {MARK} fwd to "{queueing_end}"
                }}
                chain from_pacer {{
                    type filter hook ingress device "{tagging_end}" priority 0
                    meta mark & 0xffff0000 != {MARK} drop
                    meta mark vmap @flows
                    meta mark set 0 fwd to {interface.number}
                }}
            }}"""
        try:
            nftables.run(script)
        except RunError as error:
            raise RunError(f"{error}\nThe agent needs Linux 5.17 and nftables 1.0.1, or later.") from None

    def set_shares(self, selectors: Mapping[int, Selector], shares: Mapping[int, Sequence[float]]) -> None:
        """Split each queue's packets by its shares. It is one transaction, so no packet meets half of it."""
        table, commands = self._table, []
        for queue in self._written.keys() - selectors.keys():
            del self._written[queue]
            commands += [
                f"delete element {table} flows {{ {MARK + queue} }}",
                f"delete chain {table} draw_{queue}",
                f"delete chain {table} tag_{queue}",
            ]
        for queue, selector in selectors.items():
            if queue not in self._written:
                # The draw has a chain of its own, so that its count goes on when the shares change.
                commands += [
                    f"add chain {table} tag_{queue}",
                    f"add chain {table} draw_{queue}",
                    f"add rule {table} draw_{queue} "
                    f"meta mark set numgen inc mod {_TICKETS} map @tickets goto tag_{queue}",
                    f"add element {table} flows {{ {MARK + queue} : jump draw_{queue} }}",
                ]
            family = family_of(selector.destination)
            ends = [round(_TICKETS * total) for total in itertools.accumulate(shares[queue])]
            if (family, ends) != self._written.get(queue):
                self._written[queue] = family, ends
                commands.append(f"flush chain {table} tag_{queue}")
                commands += [
                    f"add rule {table} tag_{queue} meta mark < {end} {family} dscp set {tag(slot)} return"
                    for slot, (start, end) in enumerate(zip([0, *ends], ends))
                    if end > start
                ]
        if commands:
            self._nftables.run("\n".join(commands))
