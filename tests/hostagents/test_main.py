import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("flows:\n  - {name: a, to: h2, utility: {ladder: [[5, 1]]}}\n", [], "a.yaml:2: flows[0].utility"),
        ("flows: []\n", ["--interface", "no such; one"], "there is no Ethernet interface 'no such; one'"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(tmp_path, text, flags, cause):
    (tmp_path / "a.yaml").write_text(text)
    done = subprocess.run(
        [sys.executable, "-m", "hostagents", tmp_path / "a.yaml", *flags], capture_output=True, text=True
    )
    assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (2, True, False), (
        done.stderr
    )


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("loop", {"cvxpy", "scipy", "networkx", "os_ken"}), ("client", {"numpy", "msgspec"})],
)
def test_it_imports_nothing_heavy(module, heavy):
    script = f"import sys, hostagents.{module}; print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
