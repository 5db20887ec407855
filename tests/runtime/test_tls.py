import random
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest

from ryu_num.runtime.tls import SharedTls


@pytest.fixture
def ends(credentials):
    server, client = (
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        ssl.create_default_context(cafile=credentials[0]),
    )
    server.load_cert_chain(*credentials)
    client.check_hostname = False
    a, b = socket.socketpair()
    with ThreadPoolExecutor() as pool:
        near = pool.submit(server.wrap_socket, a, server_side=True)
        with client.wrap_socket(b) as far, near.result() as near:
            yield SharedTls(near), SharedTls(far)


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
    pieces = [chance.randbytes(chance.choice([8, 100, 1500, 40_000])) for _ in range(1000)]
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
    far.sendall(b"last")
    far.shutdown(socket.SHUT_WR)
    assert [near.recv(8), near.recv(8)] == [b"last", b""]
