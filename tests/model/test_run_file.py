import codecs

import pytest

from ryu_num.model.errors import InputError
from ryu_num.model.run_file import Recorder, RunFile
from tests.web.fake_network import diamond


@pytest.fixture
def states():
    network, states = diamond(), []
    for up in (False, True, False):
        network.set_link("s1>s2", up)
        states.append(network.state())
    return states


def record(path, states):
    with Recorder(path) as recorder:
        for state in states:
            recorder.write(state)
    return path


@pytest.mark.parametrize("name", ["run.jsonl", "run.jsonl.gz"])
def test_states_read_back_before_the_file_is_closed_with_each_event_once(tmp_path, states, name):
    with Recorder(tmp_path / name) as recorder:
        for state in states:
            recorder.write(state)
        read = list(RunFile(tmp_path / name))
    assert [(state.flows, state.links) for state in read] == [(state.flows, state.links) for state in states]
    assert [event for state in read for event in state.events] == states[-1].events


@pytest.mark.parametrize("name", ["run.jsonl", "run.jsonl.gz"])
def test_a_file_cut_anywhere_keeps_its_whole_lines(tmp_path, states, name):
    path = tmp_path / name
    with Recorder(path) as recorder:
        sizes = [recorder.write(state) or path.stat().st_size for state in states]
    content = path.read_bytes()
    for size in range(sizes[0], sizes[-1], 37):
        path.write_bytes(content[:size])
        times_s = [state.time_s for state in RunFile(path)]
        assert len(times_s) >= sum(whole <= size for whole in sizes)
        assert times_s == [state.time_s for state in states[: len(times_s)]]


@pytest.mark.parametrize(
    "saved",
    [
        lambda content: codecs.BOM_UTF8 + content.replace(b"\n", b"\r\n"),
        lambda content: b"\n" + content.replace(b"\n", b"\n\n").rstrip(),
        lambda content: content + bytes(500),
        lambda content: content.replace(b'"round":', b'"from_a_later_release":1,"round":'),
    ],
)
def test_an_editor_or_a_power_cut_loses_nothing(tmp_path, states, saved):
    path = record(tmp_path / "run.jsonl", states)
    path.write_bytes(saved(path.read_bytes()))
    assert [state.flows for state in RunFile(path)] == [state.flows for state in states]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: [], "run.jsonl:1: the file is empty"),
        (lambda lines: lines[1:], "run.jsonl:1: this is not a run file"),
        (lambda lines: lines[:1], "ended before its first state"),
        (lambda lines: [lines[0].replace(b'"version":1', b'"version":2')], "the file has version 2"),
        (lambda lines: [*lines[:2], b"{\n", *lines[2:]], "run.jsonl:3: this is not a recorded state"),
        (lambda lines: lines + lines, "run.jsonl:5: this is not a recorded state"),
        (lambda lines: [b"".join(lines).decode().encode("utf-16")], "UTF-16"),
        (lambda lines: [b"\x1f\x8b", *lines], "cannot read it"),
    ],
)
def test_damage_is_named(tmp_path, states, damage, message):
    path = record(tmp_path / "run.jsonl", states)
    path.write_bytes(b"".join(damage(path.read_bytes().splitlines(keepends=True))))
    with pytest.raises(InputError, match=message):
        list(RunFile(path))


def test_an_earlier_run_is_never_overwritten(tmp_path, states):
    path = record(tmp_path / "run.jsonl", states)
    with pytest.raises(InputError, match="the file exists"):
        Recorder(path)
    assert len(list(RunFile(path))) == 3
