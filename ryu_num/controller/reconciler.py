"""Brings each switch's entries to the wanted ones, by the fewest changes and in a safe order.

Each owner (a flow, a link, a host) wants a set of entries, which others may share. When that set changes:

1. the entries along its routes are installed, and a barrier confirms them;
2. its gates, the rules that send traffic onto those routes, are changed;
3. once packets have had time to drain, what nobody wants is removed.

So a slow switch, or one that refuses a rule, holds up only the owners that need something new from it, and
their traffic keeps its old routes meanwhile.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence

from ryu_num.controller.entries import Entry, Group, Key, Meter, Placed
from ryu_num.controller.messages import AskEntries, Barrier, Install, Outbox, Remove
from ryu_num.controller.pipeline import is_gate

_DRAIN_S = 1.0
_RETRY_S = 5.0

_Entries = dict[tuple[int, Key], Entry]


def _order(entry: Entry) -> int:
    """What is referred to comes before what refers to it."""
    if isinstance(entry, Group):
        return 1 if entry.kind == "failover" else 2
    return 0 if isinstance(entry, Meter) else 3


class _Table:
    """One switch's entries."""

    def __init__(self) -> None:
        self.wanted: dict[Key, Entry] = {}
        self.owners: dict[Key, int] = {}
        self.installed: dict[Key, Entry] = {}  # as far as has been sent
        self.connected = False
        self.unsent: dict[Key, None] = {}
        self.unconfirmed: dict[Key, int] = {}  # with the barrier that follows it
        self.refused: set[Key] = set()
        self.retry_at = math.inf
        self.unwanted: dict[Key, float] = {}  # with the time to remove it
        self.next_removal = math.inf

    def has(self, key: Key) -> bool:
        return key in self.installed and key not in self.unconfirmed and key not in self.refused

    def remove_at(self, key: Key, time: float) -> None:
        self.unwanted[key] = time
        self.next_removal = min(self.next_removal, time)


class Reconciler:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._tables: dict[int, _Table] = {}
        self._current: dict[Hashable, _Entries] = {}
        self._next: dict[Hashable, _Entries] = {}  # waiting for step 2
        self._barriers = 0
        self._keep_until = -math.inf
        self._progress = False  # whether an owner may be able to take step 2

    def want(self, now: float, owner: Hashable, placed: Iterable[Placed]) -> None:
        entries = {(dpid, entry.key): entry for dpid, entry in placed}
        if entries == self._next.get(owner, self._current.get(owner, {})):
            return
        self._hold(entries, gates=False)
        self._release(now, self._next.get(owner, {}), gates=False)
        self._next[owner] = entries
        self._progress = True

    def fits(self, placed: Sequence[Placed]) -> bool:
        tables = ((self._tables.get(dpid), entry) for dpid, entry in placed)
        return all(table is None or table.wanted.get(entry.key, entry) == entry for table, entry in tables)

    def read_back(self, dpid: int, found: Iterable[Entry], keep_until: float) -> None:
        """A switch has said what it holds. What nobody comes to want by `keep_until` is removed then."""
        table = self._table(dpid)
        table.connected = self._progress = True
        table.installed = {entry.key: entry for entry in found}
        table.unsent = dict.fromkeys(table.wanted)
        for stale in (table.unconfirmed, table.refused, table.unwanted):
            stale.clear()
        table.retry_at = math.inf
        for key in table.installed.keys() - table.wanted.keys():
            table.remove_at(key, keep_until + (0 if is_gate(table.installed[key]) else _DRAIN_S))

    def keep_leftovers(self, until: float) -> None:
        self._keep_until = until

    def disconnected(self, dpid: int) -> None:
        self._table(dpid).connected = False

    def forget(self, dpid: int) -> None:
        """Stop waiting for a switch that is gone for good."""
        self._tables.pop(dpid, None)
        for entries in (*self._current.values(), *self._next.values()):
            for place in [place for place in entries if place[0] == dpid]:
                del entries[place]
        self._progress = True

    def expects(self, dpid: int, key: Key) -> bool:
        return self._table(dpid).connected and self._table(dpid).has(key)

    def confirmed(self, dpid: int, barrier: int) -> None:
        table = self._table(dpid)
        table.unconfirmed = {key: number for key, number in table.unconfirmed.items() if number > barrier}
        self._progress = True

    def refused(self, now: float, dpid: int, entry: Entry) -> None:
        """What the switch holds is now in doubt, so it is read again before the next try."""
        table = self._table(dpid)
        table.refused.add(entry.key)
        table.retry_at = min(table.retry_at, now + _RETRY_S)

    def read_again(self, dpid: int) -> None:
        self._table(dpid).connected = False
        self._outbox.append((dpid, AskEntries()))

    def is_in_step(self, dpid: int) -> bool:
        table = self._table(dpid)
        return table.connected and not (table.refused or table.unsent or table.unconfirmed)

    def flush(self, now: float) -> None:
        if self._progress:
            self._progress = False
            for owner in [owner for owner in self._next if self._is_ready(owner)]:
                self._switch_over(now, owner)
        for dpid, table in self._tables.items():
            if table.connected and table.retry_at <= now:
                self.read_again(dpid)
            if table.connected and table.unsent:
                self._install(dpid, table)
            if table.connected and max(table.next_removal, self._keep_until) <= now:
                self._remove(now, dpid, table)

    def _is_ready(self, owner: Hashable) -> bool:
        tables = self._tables
        # A gate that cannot be changed still sends traffic onto the old routes.
        old = self._current.get(owner, {})
        return all(
            is_gate(entry) or tables[dpid].has(key) for (dpid, key), entry in self._next[owner].items()
        ) and all(tables[dpid].connected or not is_gate(entry) for (dpid, _), entry in old.items())

    def _switch_over(self, now: float, owner: Hashable) -> None:
        new, old = self._next.pop(owner), self._current.pop(owner, {})
        self._hold(new, gates=True)
        self._release(now, old, gates=True)
        self._release(now, old, gates=False)
        if new:
            self._current[owner] = new

    def _table(self, dpid: int) -> _Table:
        if dpid not in self._tables:
            self._tables[dpid] = _Table()
        return self._tables[dpid]

    def _hold(self, entries: _Entries, gates: bool) -> None:
        for (dpid, key), entry in entries.items():
            table = self._table(dpid)
            if is_gate(entry) == gates:
                table.owners[key] = table.owners.get(key, 0) + 1
                table.wanted[key] = entry
                table.unwanted.pop(key, None)
                if table.installed.get(key) != entry:
                    table.unsent[key] = None

    def _release(self, now: float, entries: _Entries, gates: bool) -> None:
        for (dpid, key), entry in entries.items():
            if is_gate(entry) == gates:
                table = self._tables[dpid]
                table.owners[key] -= 1
                if not table.owners[key]:
                    del table.owners[key], table.wanted[key]
                    table.remove_at(key, now if gates else now + _DRAIN_S)

    def _install(self, dpid: int, table: _Table) -> None:
        changes = [
            table.wanted[key] for key in table.unsent if key in table.wanted and key not in table.refused
        ]
        changes = sorted((entry for entry in changes if table.installed.get(entry.key) != entry), key=_order)
        table.unsent = {}
        self._barriers += 1
        for entry in changes:
            key = entry.key
            self._outbox.append((dpid, Install(entry, key in table.installed)))
            table.installed[key], table.unconfirmed[key] = entry, self._barriers
        if changes:
            self._outbox.append((dpid, Barrier(self._barriers)))

    def _remove(self, now: float, dpid: int, table: _Table) -> None:
        due = [key for key, time in table.unwanted.items() if time <= now]
        gone = [table.installed.pop(key) for key in due if key in table.installed]
        self._outbox += [(dpid, Remove(entry)) for entry in sorted(gone, key=_order, reverse=True)]
        for key in due:
            del table.unwanted[key]
        table.next_removal = min(table.unwanted.values(), default=math.inf)
