import contextlib
import random

import numpy as np
import pytest

from ryu_num import protocol
from ryu_num.protocol import ProtocolError

ROWS = np.arange(6, dtype="<f4").tobytes()
MESSAGES = [
    protocol.Register(1, 2, "tv", "h1", "fast", "10.0.0.1", "10.0.0.2", "tcp", 80, paths=(("s1", "s2"),)),
    protocol.Admit(1, 2, (7, 0), 9, True, "announced", {"rho": 0.5}),
    protocol.Refuse(1, 2, "no"),
    protocol.Report(1, 5, (2, 3), (9, 9), ROWS),
    protocol.Feedback(1, 5, (2, 3), (9, 9), ROWS),
    protocol.Unknown(1, (2,)),
    protocol.Withdraw(1, (2,)),
]


@pytest.mark.parametrize("message", MESSAGES, ids=lambda message: type(message).__name__)
def test_a_message_survives_ethernets_padding(message):
    assert protocol.decode(protocol.encode(message).ljust(200, b"\0")) == message


def test_every_truncated_message_is_refused():
    for payload in map(protocol.encode, MESSAGES):
        for length in range(len(payload)):
            with pytest.raises(ProtocolError, match="malformed"):
                protocol.decode(payload[:length])


def test_a_mangled_message_is_refused_or_is_a_whole_and_finite_one():
    dice, taken = random.Random(1), 0
    for _ in range(20_000):
        payload = bytearray(protocol.encode(dice.choice(MESSAGES)))
        for _ in range(dice.randint(1, 4)):
            place = dice.randrange(len(payload))
            payload[place : place + dice.randrange(3)] = dice.randbytes(dice.randrange(3))
        with contextlib.suppress(ProtocolError):
            message = protocol.decode(bytes(payload))
            assert protocol.decode(protocol.encode(message)) == message
            assert not hasattr(message, "rows") or np.isfinite(message.rows()).all()
            taken += 1
    assert 1000 < taken < 19_000


@pytest.mark.parametrize("body", [b"\x91" * 1400, b"\x93\x07\x01\xdd\xff\xff\xff\xff"], ids=["deep", "long"])
def test_a_message_that_claims_to_be_huge_is_refused(body):
    with pytest.raises(ProtocolError, match="malformed"):
        protocol.decode(b"NUM\x01" + len(body).to_bytes(2, "big") + body)


@pytest.mark.parametrize("width", [1, 20, 150])
def test_any_number_of_rows_is_cut_to_fit_frames(width):
    rows, largest = np.random.default_rng(1).random((300, width)), 2**32 - 1
    numbers = list(range(largest - 300, largest))
    messages = protocol.in_frames(protocol.Report, largest, largest, numbers, numbers, rows)
    heard = [protocol.decode(protocol.encode(message)) for message in messages]
    assert [number for message in heard for number in message.flows] == numbers
    assert np.vstack([message.rows() for message in heard]) == pytest.approx(rows)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("value", [0, 1e-45, 1, 2.0**99, 9e29, 1.1e30, 2.0**101, 3e38, np.inf, np.nan])
def test_a_value_is_refused_exactly_when_it_is_beyond_1e30(sign, value):
    values = np.array([1, sign * value, 2], "<f4")
    report = protocol.Report(1, 1, (1,), (1,), values.tobytes())
    if value < 1e30:
        assert report.rows().tolist() == [values.tolist()]
    else:
        with pytest.raises(ProtocolError, match="non-finite"):
            report.rows()
