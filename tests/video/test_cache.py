import pytest

from ryu_num.model.errors import RunError
from ryu_num.video.cache import cached, program, run_in


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("RYU_NUM_CACHE", str(tmp_path))


def test_a_thing_is_made_once():
    cached("thing", lambda folder: (folder / "file").write_text("first"))
    folder = cached("thing", lambda folder: (folder / "file").write_text("second"))
    assert (folder / "file").read_text() == "first"


def test_a_failure_says_why_and_leaves_nothing(tmp_path):
    with pytest.raises(RunError, match="sh failed: disk full"):
        cached("thing", lambda folder: run_in(folder, ["sh", "-c", "touch half; echo disk full >&2; exit 1"]))
    assert not list(tmp_path.iterdir())


def test_a_missing_program_comes_with_its_cure():
    with pytest.raises(RunError, match="needs no-such-encoder; `sudo scripts/demo --video`"):
        program("no-such-encoder")
