"""The messages between an agent and the controller.

They travel in band, in Ethernet frames of a local experimental EtherType: the agent's switch hands them up,
and the answer is a packet-out. Any frame may be lost, so each stands alone and may be repeated.

    agent                               controller
    Register, until it is answered  →
                                    ←   Admit (again when the flow's paths change), or Refuse
                                    ←   Feedback, each round; once a heartbeat while the network is settled
    Report, for each Feedback       →   (also unasked: after a change, and after a silent heartbeat)
                                    ←   Unknown, if the controller has forgotten the flow: register again
    Withdraw                        →

Rates are Ethernet frame rates in bit/s. A packet takes the path in slot k of its flow when its DSCP is
`tag(k)`. Packets of a flow that is split by connection all carry `tag(0)`.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import Annotated, Optional, Union

import msgspec
import numpy as np
from msgspec import Meta, Struct

from ryu_num.model.arrays import Floats
from ryu_num.model.scenario import MAX_PATHS, LinkLoad, Protocol, Split

ETHERTYPE = 0x88B5
VERSION = 1
CONTROLLER_MAC = bytes.fromhex("0e4e554d0001")
HEARTBEAT_S = 0.8
AGENT_TIMEOUT_S = 2.6  # three heartbeats missed
MAX_PAYLOAD = 1500
MAX_CURVE_CORNERS = 48

# A report holds these columns, and the algorithm's announcement.
REPORT_PER_FLOW = ("sent", "verdict", "overhead")  # overhead: frame bits granted for each bit of goodput
REPORT_PER_PATH = ("paced",)

_HEADER = struct.Struct("!3sBH")  # magic, version, length: Ethernet pads short frames
_MAGIC = b"NUM"
_LARGEST_VALUE = 1e30
_MODEST = bytes([*range(0x71), *range(0x80, 0xF1)])  # the last byte of a 32-bit float that is under 2**99

Name = Annotated[str, Meta(max_length=200)]
Number = Annotated[int, Meta(ge=0, le=2**32 - 1)]
Port = Annotated[int, Meta(ge=1, le=65535)]
Finite = Annotated[float, Meta(ge=-_LARGEST_VALUE, le=_LARGEST_VALUE)]
PathIds = Annotated[tuple[Number, ...], Meta(max_length=MAX_PATHS)]  # by slot; 0 marks an empty one


class ProtocolError(ValueError):
    """The peer sent something unusable. The message is a short reason, fit to count by."""


class _Message(Struct, frozen=True, array_like=True):
    session: Number  # random for each run of an agent; answers repeat it


class Register(_Message, frozen=True, tag=1):
    flow: Number  # the agent's own number for it, never reused in a session
    name: Name
    host: Name  # may be empty
    algorithm: Name
    source_ip: Name
    destination_ip: Name
    protocol: Optional[Protocol] = None
    port: Optional[Port] = None
    source_port: Optional[Port] = None
    split: Split = "packet"
    paths: Annotated[tuple[tuple[Name, ...], ...], Meta(max_length=MAX_PATHS)] = ()
    held_paths: PathIds = ()  # from an earlier Admit, so that a restarted controller keeps the slots
    # In goodput, and only if the owner shows it.
    curve: Annotated[tuple[tuple[Finite, Finite], ...], Meta(max_length=MAX_CURVE_CORNERS)] = ()


class Admit(_Message, frozen=True, tag=2):
    flow: Number
    paths: PathIds
    edition: Number  # changes with `paths`; rows for another edition are ignored
    # The controller's settings, which both halves of the algorithm must share.
    rounding: bool
    link_load: LinkLoad
    parameters: dict[Name, Finite]


class Refuse(_Message, frozen=True, tag=3):
    flow: Number
    reason: str


class _Rows(_Message, frozen=True):
    round: Number  # a report repeats the latest round that its agent heard
    flows: tuple[Number, ...]
    editions: tuple[Number, ...]
    values: bytes

    def rows(self) -> Floats:
        """One row for each flow."""
        width = self.width()
        return np.frombuffer(self.values, "<f4").reshape(-1, width).astype(float)

    def width(self) -> int:
        """The number of values in a row. Raises ProtocolError unless all are fit for use."""
        count = len(self.flows)
        if not count or count != len(self.editions) or not self.values or len(self.values) % (4 * count):
            raise ProtocolError("malformed")
        if self.values[3::4].translate(None, _MODEST):  # seldom, and NumPy's check is dear
            with np.errstate(invalid="ignore"):
                if not np.abs(np.frombuffer(self.values, "<f4")).max() <= _LARGEST_VALUE:
                    raise ProtocolError("non-finite")
        return len(self.values) // (4 * count)


class Report(_Rows, frozen=True, tag=4):
    pass


class Feedback(_Rows, frozen=True, tag=5):
    pass


class Unknown(_Message, frozen=True, tag=6):
    flows: tuple[Number, ...]


class Withdraw(_Message, frozen=True, tag=7):
    flows: tuple[Number, ...]


Message = Union[Register, Admit, Refuse, Report, Feedback, Unknown, Withdraw]

_encoder = msgspec.msgpack.Encoder()
_decoder = msgspec.msgpack.Decoder(Message)


def tag(slot: int) -> int:
    """The DSCP of a path. It is odd, which no standard traffic class is."""
    return 2 * slot + 3


def encode(message: Message) -> bytes:
    """A frame's payload."""
    body = _encoder.encode(message)
    if _HEADER.size + len(body) > MAX_PAYLOAD:
        raise ProtocolError("oversized")
    return _HEADER.pack(_MAGIC, VERSION, len(body)) + body


def decode(payload: bytes) -> Message:
    if len(payload) > MAX_PAYLOAD:
        raise ProtocolError("oversized")
    if len(payload) < _HEADER.size or not payload.startswith(_MAGIC):
        raise ProtocolError("malformed")
    _, version, length = _HEADER.unpack_from(payload)
    if version != VERSION:
        raise ProtocolError("other version")
    try:
        return _decoder.decode(payload[_HEADER.size : _HEADER.size + length])
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        raise ProtocolError("malformed") from None


def in_frames(
    kind: Union[type[Report], type[Feedback]],
    session: int,
    round_number: int,
    flows: Sequence[int],
    editions: Sequence[int],
    rows: Floats,
) -> Iterator[Union[Report, Feedback]]:
    """The rows, in as few messages as fit a frame each."""
    values = rows.clip(-_LARGEST_VALUE / 2, _LARGEST_VALUE / 2).astype("<f4")
    step = (MAX_PAYLOAD - 32) // (4 * values.shape[1] + 10)
    for start in range(0, len(flows), step):
        part = slice(start, start + step)
        yield kind(session, round_number, tuple(flows[part]), tuple(editions[part]), values[part].tobytes())
