"""The real controller, agents and traffic on a testbed, for the demos, benchmarks and live tests alike."""

from __future__ import annotations

import os
import re
import socket
import sys
import urllib.request
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, Union

import msgspec

from ryu_num.model.scenario import Scenario
from ryu_num.model.state import State
from topologies import dump, load
from topologies.testbed.layout import lay_out
from topologies.testbed.network import Network
from topologies.testbed.plan import plan_sessions
from topologies.testbed.process import Process, wait_until
from topologies.testbed.programs import check_machine
from topologies.testbed.traffic import Transfer

T = TypeVar("T")
Config = Union[Scenario, str, "os.PathLike[str]"]

_FAULT = re.compile(r"Traceback|switch .* refused")
_LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# A thread for each core in each process would only crowd the switches out.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "PYTHONUNBUFFERED": "1"}


class Lab(Network):
    """A context manager. The controller runs on the machine itself, so `url` works in any browser there."""

    def __init__(self, scenario: Config, *, tls: bool = False, http_port: int | None = None) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
        super().__init__(lay_out(self.scenario))
        self.openflow_port, free_port = _free_ports(2)
        self.http_port = http_port or free_port
        self.url = f"http://127.0.0.1:{self.http_port}/"
        self.agents: dict[str, Process] = {}
        self.traffic: dict[str, Transfer] = {}
        self._tls = tls
        self._ours: list[Process] = []  # every controller and agent that has run
        self._expected: list[str] = []

    def __enter__(self) -> Lab:
        check_machine("iperf3", "nft")
        self.build(self.scenario, self.openflow_port, tls=self._tls)
        self.scenario_file = self.write(self.scenario)
        return self

    def __exit__(self, *_: object) -> None:
        self.remove()

    def write(self, scenario: Scenario | str, name: str = "scenario.yaml") -> Path:
        path = self.directory / name
        path.write_text(scenario if isinstance(scenario, str) else dump(scenario), encoding="utf-8")
        return path

    def start(self) -> None:
        """Everything, with traffic for each flow."""
        self.start_agents()  # they load while the switches join
        self.start_controller()
        self.wait_for_network()
        self.wait_for_flows()
        self.start_traffic()

    def start_controller(
        self,
        *flags: object,
        config: Config | bool = True,
        command: Sequence[object] = (sys.executable, "-m", "ryu_num.manager"),
        env: Mapping[str, str] | None = None,
    ) -> Process:
        """Return once it answers. Its file is the scenario, or another, or none if `config` is False."""
        ports = ("--ofp-tcp-listen-port", self.openflow_port, "--wsapi-port", self.http_port)
        if self.certificates:
            flags += ("--ofp-ssl-listen-port", self.openflow_port, *self.certificates.controller_flags)
        file = "" if config is False else str(self._file(None if config is True else config))
        env = {**_ENVIRONMENT, "RYU_NUM_CONFIG": file, **(env or {})}
        self.controller = self.spawn(
            None, *command, *ports, *flags, "ryu_num.app", name="controller", env=env
        )
        self._ours.append(self.controller)
        self.wait_until(self._controller_answers, "the controller answers", timeout_s=60)
        return self.controller

    def start_agent(self, host: str, *flags: object, config: Config | None = None) -> Process:
        argv = (sys.executable, "-m", "hostagents", self._file(config), f"--host={host}", *flags)
        self.agents[host] = self.spawn(host, *argv, name=f"agent-{host}", env=_ENVIRONMENT)
        self._ours.append(self.agents[host])
        return self.agents[host]

    def start_agents(self) -> None:
        """One on each host that a flow starts at."""
        for host in dict.fromkeys(flow.source for flow in self.scenario.flows):
            if host in self.scenario.hosts:
                self.start_agent(host)

    def start_traffic(
        self, *names: str, rate_bps: float | None = None, congestion: str | None = None
    ) -> None:
        """iperf3 for the flows of these names, or for all. It is greedy unless it is given a rate."""
        sessions = plan_sessions(self.scenario)
        for name in names or sessions:
            self.traffic[name] = sessions[name].start(self, rate_bps, congestion)

    def iperf(self, source: str, destination: str, port: int = 6000, **options: Any) -> Transfer:
        """Traffic of any kind between two hosts. The options are those of `Transfer`."""
        return Transfer(self, source, destination, self.scenario.hosts[destination].ip, port, **options)

    def ping(self, source: str, destination: str, timeout_s: int = 1) -> bool:
        address = self.scenario.hosts[destination].ip
        return " 1 received" in self.run(source, "ping", "-n", "-c", 1, "-W", timeout_s, address, check=False)

    def state(self) -> State:
        with _LOCAL.open(f"{self.url}api/v1/state", timeout=10) as answer:
            return msgspec.json.decode(answer.read(), type=State)

    def granted_bps(self) -> dict[str, float]:
        return {flow.name: flow.granted_bps for flow in self.state().flows}

    def wait_until(self, condition: Callable[[], T], what: str, timeout_s: float = 20) -> T:
        return wait_until(condition, what, timeout_s)

    def wait_for_network(self, timeout_s: float = 30) -> None:
        def is_whole() -> bool:
            self.controller.check_running()
            state = self.state()
            links = sum(
                link.state == "up" and None not in (link.source_port, link.target_port)
                for link in state.links
            )
            joined = sum(switch.connected for switch in state.switches)
            return joined == len(self.scenario.switches) and links == 2 * len(self.scenario.links)

        self.wait_until(is_whole, "the controller sees every switch and link", timeout_s)

    def wait_for_flows(self, timeout_s: float = 60) -> None:
        """Until the running agents' flows are admitted."""
        names = {
            flow.name for flow in self.scenario.flows if flow.source in self.agents and not flow.each_client
        }

        def are_admitted() -> bool:
            self.check_running()
            return names <= self.granted_bps().keys()

        self.wait_until(are_admitted, "every flow is admitted", timeout_s)

    def check_running(self) -> None:
        for process in (self.switches.daemon, self.controller, *self.agents.values()):
            process.check_running()

    def expect(self, pattern: str) -> None:
        """Log lines that match are not faults."""
        self._expected.append(pattern)

    def faults(self) -> list[str]:
        """The exceptions and OpenFlow errors that controllers and agents have logged."""
        return [
            f"{process.name}: {line}"
            for process in self._ours
            for line in process.log.splitlines()
            if _FAULT.search(line) and not any(re.search(pattern, line) for pattern in self._expected)
        ]

    def _file(self, config: Config | None) -> Path:
        if isinstance(config, Scenario):
            return self.write(config, f"scenario-{len(self.processes)}.yaml")
        return self.scenario_file if config is None else Path(config)

    def _controller_answers(self) -> bool:
        self.controller.check_running()
        try:
            return bool(self.state())
        except OSError:
            return False


def _free_ports(count: int) -> list[int]:
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports
