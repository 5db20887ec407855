"""A scenario's network on one Linux machine, and the real controller, agents and traffic on it."""

from topologies.testbed.lab import Lab
from topologies.testbed.network import Network
from topologies.testbed.process import Process, wait_until
from topologies.testbed.programs import check_machine
from topologies.testbed.traffic import Transfer

__all__ = ["Lab", "Network", "Process", "Transfer", "check_machine", "wait_until"]
