import io
import struct
from types import SimpleNamespace

import pytest

from ryu_num.runtime.tap import Tap

MESSAGES = [struct.pack("!BBHI", 4, n % 2, 8 + 90 * n, n) + bytes([n]) * 90 * n for n in range(6)]


def read_all(data, chunk, sift=list):
    stream = io.BytesIO(data)
    tap = Tap(SimpleNamespace(recv=lambda size: stream.read(min(size, chunk))))
    tap.sift = sift
    return b"".join(iter(lambda: tap.recv(8), b""))


@pytest.mark.parametrize("chunk", [1, 7, 100, 10_000])
def test_the_framework_gets_what_is_not_taken_however_the_stream_is_cut(chunk):
    left = read_all(b"".join(MESSAGES), chunk, lambda messages: [m for m in messages if m[1]])
    assert left == b"".join(MESSAGES[1::2])


def test_a_message_that_claims_no_length_does_not_stop_the_stream():
    assert read_all(bytes(8) + MESSAGES[1], 100) == bytes(8) + MESSAGES[1]
