"""A stand-in for a live encoder: it sends UDP at whichever of its bitrates the network grants.

sudo .venv/bin/ryu-num-agent FILE --socket /run/ryu-num.sock
sudo .venv/bin/python examples/follow_grant.py /run/ryu-num.sock 10.0.0.2 5004
"""

import socket
import sys
import time
from contextlib import suppress

from hostagents.client import Flow

PACKET = bytes(1200)
LADDER = [["500kbit", 1], ["1.5Mbit", 2], ["3Mbit", 2.6]]

if len(sys.argv) != 4 or not sys.argv[3].isdigit():
    sys.exit("usage: follow_grant.py SOCKET ADDRESS PORT")
agent, peer, port = sys.argv[1], sys.argv[2], int(sys.argv[3])
sender = socket.socket(socket.AF_INET6 if ":" in peer else socket.AF_INET, socket.SOCK_DGRAM)
match = {"protocol": "udp", "port": port}

flow = Flow(agent, name="camera", to=peer, match=match, utility={"ladder": LADDER})
with flow, suppress(KeyboardInterrupt):
    shown, due = None, time.monotonic()
    while True:
        grant = flow.grant
        if grant != shown:
            print(f"encoding at {grant.rate_bps:.0f} bit/s ({grant.verdict})", flush=True)
            shown = grant
        if grant.rate_bps:
            sender.sendto(PACKET, (peer, port))
        due += 8 * len(PACKET) / grant.rate_bps if grant.rate_bps else 0.05
        time.sleep(max(due - time.monotonic(), 0))
