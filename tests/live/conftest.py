"""Fixtures for the tests on real Open vSwitch. A test fails if a controller or an agent logged a fault."""

import os
from contextlib import ExitStack
from pathlib import Path

import pytest

from ryu_num.model.errors import RunError
from ryu_num.model.scenario_file import scenario_from_text
from topologies.testbed import Lab, check_machine

_open_labs = {}  # each with the faults that an earlier test has answered for


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.live)


def pytest_runtest_setup():
    try:
        check_machine("iperf3", "nft")
    except RunError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        result = yield
    finally:
        faults = _new_faults(item, "call")
    assert not faults, "\n".join(faults)
    return result


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    if call.when == "setup" and call.excinfo:
        _new_faults(item, "setup")
    return (yield)


@pytest.fixture
def make_lab():
    """Builds the network of a bundled name, a path, YAML text or a Scenario, and starts nothing on it."""
    yield from _labs()


@pytest.fixture(scope="module")
def make_shared_lab():
    yield from _labs()


def _labs():
    def make(scenario, **options):
        if isinstance(scenario, str) and "\n" in scenario:
            scenario = scenario_from_text(scenario, "the test's scenario")
        lab = stack.enter_context(Lab(scenario, **options))
        _open_labs[lab] = []
        stack.callback(_open_labs.pop, lab)
        return lab

    with ExitStack() as stack:
        yield make


def _new_faults(item, phase):
    """Also attach the logs to the test's report, which shows them if it fails."""
    new = []
    for lab, known in _open_labs.items():
        faults = lab.faults()
        new += [fault for fault in faults if fault not in known]
        known[:] = faults
        for process in lab.processes:
            if lines := process.log.splitlines():
                shown = 8 if process.name.startswith("ovs") else 60
                item.add_report_section(phase, process.name, "\n".join(lines[-shown:]))
    return new
