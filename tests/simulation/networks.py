"""Small scenarios whose answers can be worked out by hand, spelt as in a file."""

LADDER = {"ladder": [["1Mbit", 1], ["3Mbit", 2]]}
LINE = {"points": [["100Mbit", 100]]}  # each Mbit/s is worth 1


def link(a, b, mbit):
    return {"between": [a, b], "capacity": f"{mbit}Mbit"}


def flow(name, utility=LINE, source="s1", to="s2", **more):
    return {"name": name, "from": source, "to": to, "utility": utility, **more}


def one_link(mbit, *flows, **more):
    return {"links": [link("s1", "s2", mbit)], "flows": list(flows), **more}


def two_ways(*flows, **more):
    """From s1 to s2 by way of `wide`, at 10 Mbit/s, or of `narrow`, at 6."""
    ways = [link(end, via, mbit) for via, mbit in (("wide", 10), ("narrow", 6)) for end in ("s1", "s2")]
    return {"links": ways, "flows": list(flows), **more}
