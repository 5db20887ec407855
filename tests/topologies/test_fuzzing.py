"""Damaged files of every kind are read or refused, and never raise anything but an InputError."""

import json
import os
import random
import re

import pytest

from ryu_num.model.errors import InputError
from ryu_num.model.manifests import Manifest
from ryu_num.model.scenario_file import scenario_from_text
from tests.samples import ALL, SAMPLES
from topologies import dump, load, to_data
from topologies.loading import as_scenario, read

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 300))
ODD = [
    *"\"'()[]{}<>&*:,#-?~\n\t\0\x85\ufeff²٣",
    *["0", "-1", "1e999", "1e-999", "1e-30", "1e18", "1e18bit", "nan", "inf", "9" * 5000],
    *["", "null", "true", "[]", "{}", "[[]]", '""', "<<", "*a", "&a ", "&#0;", "\\ud800"],
]
SEEDS = {path.name: path.read_text() for path in ALL}
SEEDS["everything.json"] = json.dumps(to_data(load(SAMPLES / "everything.yaml")), indent=1)


def damaged(text, chance):
    words = re.findall(r"[\w.]+|\s+|.", text)
    for _ in range(chance.choice((1, 1, 2, 4))):
        at, other = chance.randrange(len(words)), chance.randrange(len(words))
        length, new = chance.choice(
            [(1, [chance.choice(ODD)]), (1, [words[other]]), (0, words[other : other + 20]), (10, [""])]
        )
        words[at : at + length] = new
    content = bytearray("".join(words).encode(chance.choice(["utf-8"] * 9 + ["utf-16"])))
    if content and chance.random() < 0.1:
        content[chance.randrange(len(content))] = chance.randrange(256)
    return content[: chance.randrange(len(content) + 1)] if chance.random() < 0.1 else content


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file_is_refused_or_gives_a_sound_result(tmp_path, name):
    chance, path, refused = random.Random(name), tmp_path / name, 0
    (tmp_path / "triangle.graph").write_text(SEEDS["triangle.graph"])
    for _ in range(ROUNDS):
        path.write_bytes(damaged(SEEDS[name], chance))
        try:
            content = read(path)
            scenario = None if isinstance(content, Manifest) else as_scenario(content, str(path))[0]
        except InputError as error:
            assert str(error).startswith(str(path)) and len(str(error)) < 1000
            refused += 1
            continue
        if scenario is None:
            rates_bps, worths = zip(*content.ladder.rungs)
            assert rates_bps[0] > 0 and [*rates_bps, *worths] == sorted(set(rates_bps)) + sorted(worths)
        else:
            assert scenario_from_text(dump(scenario), scenario.origin) == scenario
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize(
    ("name", "after", "run", "end"),
    [
        ("film.m3u8", "AUDIO=", " ", 'x"'),
        ("triangle.txt", ") 10.00", ".", "x1"),
        ("triangle.txt", ") 10.00", "1", ")("),
        ("everything.yaml", "down: [s1, s2", "a", ""),
    ],
)
def test_a_long_run_stalls_no_pattern_and_floods_no_message(tmp_path, name, after, run, end):
    (tmp_path / name).write_text(SEEDS[name].replace(after, after + run * 10**6 + end, 1))
    with pytest.raises(InputError, match=rf"{name}:[0-9]+: .{{1,999}}$"):
        read(tmp_path / name)
