"""The scenario file's keys and types. Files are checked against them, and they make the JSON Schema."""

from typing import Annotated, Any, Literal, Optional, Union

from msgspec import Meta, Struct, field

from ryu_num.model.limits import MAX_EVENTS, MAX_FLOWS, MAX_LINKS, MAX_PAIRS
from ryu_num.model.scenario import MAX_PATHS, LinkLoad, Protocol, Split

# An editor's YAML turns some names into numbers or booleans. Of bare numbers, only 0 needs no unit.
_ANY_SCALAR = {"type": ["string", "number", "boolean"]}
_WITH_UNIT = {"pattern": r"^\s*(0|\+?\.?[0-9].*[A-Za-z])\s*$", "minimum": 0, "maximum": 0}

Name = Annotated[str, Meta(extra_json_schema=_ANY_SCALAR)]
Rate = Annotated[
    Union[str, int, float],
    Meta(description="A rate with its unit, such as 10Mbit.", extra_json_schema=_WITH_UNIT),
]
Duration = Annotated[
    Union[str, int, float],
    Meta(description="A time with its unit, such as 100ms.", extra_json_schema=_WITH_UNIT),
]
Number = Annotated[float, Meta(ge=-1e18, le=1e18)]
Worth = Annotated[float, Meta(ge=0, le=1e18)]
Positive = Annotated[float, Meta(gt=0, le=1e18)]
Port = Annotated[int, Meta(ge=1, le=65535)]
Pairs = Annotated[list[tuple[Rate, Worth]], Meta(min_length=1, max_length=MAX_PAIRS)]
Path = Annotated[list[Name], Meta(min_length=1)]


class Entry(Struct, forbid_unknown_fields=True):
    pass


class Switch(Entry):
    """A switch. sN has datapath id N unless it is given another."""

    dpid: Union[int, str, None] = None


class Link(Entry):
    """A full-duplex link between two switches. The capacity is its Ethernet frame rate, each way."""

    between: tuple[Name, Name]
    capacity: Optional[Rate] = None
    delay: Duration = 0
    parallel: bool = False


class Host(Entry):
    """A host and its link to a switch. hN has the address 10.0.0.N unless it is given another."""

    switch: Name
    ip: Optional[str] = None
    capacity: Optional[Rate] = None
    max_rate: Optional[Rate] = None
    max_weight: Optional[Positive] = None


class Match(Entry):
    """Which of the packets to a flow's destination belong to it. `port` is the destination port."""

    protocol: Optional[Protocol] = None
    port: Optional[Port] = None
    source_port: Optional[Port] = None


class Sigmoid(Entry):
    """An S-shaped curve from 0 to `worth`, steepest at the midpoint."""

    midpoint: Rate
    width: Optional[Rate] = None
    worth: Positive = 1.0


class Log(Entry):
    """weight * ln(1 + rate / scale), flat beyond `up_to`."""

    scale: Rate = "1Mbit"
    up_to: Optional[Rate] = None
    weight: Positive = 1.0


class Piece(Entry):
    """The sum of coefficients[j] * r ** (j / l), with r in Mbit/s and l one less than their number."""

    up_to: Rate
    coefficients: Annotated[list[Number], Meta(min_length=2, max_length=33)]


class Fit(Entry):
    """Measured (rate, worth) pairs, to be fitted with pieces that never fall."""

    table: Annotated[list[tuple[Rate, Number]], Meta(min_length=2, max_length=MAX_PAIRS)]
    pieces: Annotated[int, Meta(ge=1, le=32)] = 3
    degree: Annotated[int, Meta(ge=1, le=16)] = 3


class Manifest(Entry):
    """A ladder from a DASH MPD or an HLS master playlist. `weight` multiplies the worth of every rung."""

    file: str
    codec: Optional[str] = None
    period: Optional[Annotated[int, Meta(ge=1)]] = None
    weight: Positive = 1.0


class Utility(Entry):
    """What a rate is worth to a flow. Give exactly one kind."""

    ladder: Optional[Pairs] = None
    points: Optional[Pairs] = None
    sigmoid: Optional[Sigmoid] = None
    log: Optional[Log] = None
    pieces: Optional[Annotated[list[Piece], Meta(min_length=1, max_length=256)]] = None
    fit: Optional[Fit] = None
    manifest: Union[str, Manifest, None] = None


class Flow(Entry, kw_only=True):
    """Traffic with one utility. Its rates are application goodput."""

    name: Name
    source: Optional[Name] = field(default=None, name="from")
    to: Optional[Name] = None  # only a flow for each client may leave it out
    match: Optional[Match] = None
    # Checked against Utility apart from the rest, once for all the flows that spell it alike.
    utility: Annotated[Any, Meta(extra_json_schema={"$ref": "#/$defs/Utility"})]
    min_rate: Rate = 0
    max_rate: Optional[Rate] = None
    paths: Optional[Annotated[list[Path], Meta(max_length=MAX_PATHS)]] = None
    split: Split = "packet"
    video: bool = False
    each_client: bool = False


class Event(Entry):
    """What happens at a time: `down`, `up`, `start`, `stop`, or `link` with its new `capacity`."""

    at: Duration
    down: Optional[tuple[Name, Name]] = None
    up: Optional[tuple[Name, Name]] = None
    link: Optional[tuple[Name, Name]] = None
    capacity: Optional[Rate] = None
    start: Optional[Name] = None
    stop: Optional[Name] = None


class Settings(Entry):
    """How the rates are found. A key that is left out keeps its default."""

    algorithm: Optional[Name] = None
    parameters: Optional[dict[str, Number]] = None
    interval: Optional[Duration] = None
    paths: Optional[Annotated[int, Meta(ge=1, le=MAX_PATHS)]] = None
    rounding: Optional[bool] = None
    source_step: Optional[Literal["exact", "sdp"]] = None
    sdp_order: Optional[Annotated[int, Meta(ge=1, le=64)]] = None
    sdp_bounded_moments: Optional[Annotated[int, Meta(ge=1, le=64)]] = None
    link_load: Optional[LinkLoad] = None
    headroom: Optional[Annotated[float, Meta(ge=0, lt=1)]] = None
    unmanaged_share: Optional[Annotated[float, Meta(ge=0, le=1)]] = None
    police: Optional[bool] = None
    show_utilities: Optional[bool] = None
    player_margin: Optional[Annotated[float, Meta(ge=1, le=10)]] = None
    video_hold: Optional[Duration] = None
    fallback_after: Optional[Duration] = None


class Scenario(Entry):
    """A network, its flows and what happens to them. Any part may be missing."""

    schema: Optional[str] = field(default=None, name="$schema")
    version: Literal[1] = 1
    switches: dict[str, Optional[Switch]] = {}
    links: Annotated[list[Link], Meta(max_length=MAX_LINKS)] = []
    hosts: dict[str, Host] = {}
    flows: Annotated[list[Flow], Meta(max_length=MAX_FLOWS)] = []
    events: Annotated[list[Event], Meta(max_length=MAX_EVENTS)] = []
    settings: Optional[Settings] = None
