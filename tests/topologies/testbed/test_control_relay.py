import socket
import subprocess

from topologies.testbed.nodes import script


def test_switches_are_moved_to_the_other_address_when_a_controller_appears():
    with socket.create_server(("127.0.0.1", 0)) as near, socket.socket() as controller:
        controller.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        controller.bind(("127.0.0.1", 0))
        port = controller.getsockname()[1]
        command = [*script("control_relay"), str(near.fileno()), str(port), "echo", "tcp:ADDRESS:6653"]
        with subprocess.Popen(command, pass_fds=[near.fileno()], stdout=subprocess.PIPE) as relay:
            try:
                with socket.create_connection(near.getsockname(), timeout=20) as early:
                    assert early.recv(1) == b""
                controller.listen()
                assert relay.stdout.readline() == b"tcp:127.0.0.2:6653\n"
            finally:
                relay.kill()
