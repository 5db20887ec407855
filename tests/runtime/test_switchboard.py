import random
import socket
import ssl
import struct
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ryu_num.runtime.switchboard import Switchboard


def framed(body):
    return struct.pack("!2xH4x", 8 + len(body)) + body


@pytest.fixture
def board():
    def serve():
        while not done.is_set():
            board.wait(60)

    board, done = Switchboard(), threading.Event()
    (thread := threading.Thread(target=serve)).start()
    yield board
    done.set()
    board.wake()
    thread.join()


@pytest.fixture
def ends(board, credentials):
    """Of a TLS connection."""
    server, client = (
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        ssl.create_default_context(cafile=credentials[0]),
    )
    server.load_cert_chain(*credentials)
    client.check_hostname = False
    a, b = socket.socketpair()
    with ThreadPoolExecutor() as pool:
        near = pool.submit(server.wrap_socket, a, server_side=True)
        far = board.wrap(client.wrap_socket(b))
        near = board.wrap(near.result())
    yield near, far
    near.close()
    far.close()


def test_both_ends_read_and_write_at_once(ends):
    def write(end):
        for piece in pieces:
            end.sendall(piece)

    def read(end):
        data = bytearray()
        while len(data) < len(whole) and (piece := end.recv(1 << 15)):
            data += piece
        return data

    chance = random.Random(1)
    pieces = [framed(chance.randbytes(chance.choice([0, 100, 1500, 40_000]))) for _ in range(1000)]
    whole = b"".join(pieces)
    with ThreadPoolExecutor(4) as pool:
        for end in ends:
            end.settimeout(60)
            pool.submit(write, end)
        assert all(data == whole for data in pool.map(read, ends))


def test_silence_is_a_timeout_and_a_closed_peer_is_the_end(ends):
    near, far = ends
    near.settimeout(0.01)
    with pytest.raises(socket.timeout):
        near.recv(8)
    near.settimeout(60)
    far.sendall(framed(b""))
    far.shutdown(socket.SHUT_WR)
    assert [near.recv(8), near.recv(8)] == [framed(b""), b""]


def test_a_peer_that_reads_nothing_is_offered_no_more_until_it_does(board):
    ours, theirs = socket.socketpair()
    line, offered = board.wrap(ours), 0
    while line.offer(None, bytes(1 << 16)):
        offered += 1 << 16
        time.sleep(0.001)
    with theirs, theirs.makefile("rb") as stream:
        assert len(stream.read(offered)) == offered
        line.sendall(b"more")
        assert stream.read(4) == b"more"
