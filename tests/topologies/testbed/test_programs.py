import pytest

from ryu_num.model.errors import RunError
from topologies.testbed import programs


@pytest.mark.parametrize("user", [0, 1000])
def test_it_says_just_what_is_missing(monkeypatch, user):
    monkeypatch.setattr(programs.os, "geteuid", lambda: user)
    monkeypatch.setattr(programs.shutil, "which", lambda name, path: not name.startswith(("ovs", "iperf")))
    with pytest.raises(RunError) as error:
        programs.check_machine("iperf3")
    *others, packages = str(error.value).splitlines()
    assert packages.startswith("not installed: Open vSwitch, iperf3. ")
    assert packages.endswith("sudo apt install openvswitch-switch iperf3")
    assert ["needs root" in line for line in others] == [True] * bool(user)
