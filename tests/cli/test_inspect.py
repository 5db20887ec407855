import json
import re
from pathlib import Path

import pytest

from ryu_num.cli import main
from tests.samples import SAMPLES

# Real files whose licences keep them out of the project, with their known facts.
REAL = Path(__file__).parents[3] / "shared/data"
KNOWN = json.loads((REAL / "expected.json").read_text()) if REAL.is_dir() else {}


def facts(capsys, spec):
    assert main(["inspect", str(spec), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "triangle.gml": {"nodes": 3, "links": 3, "links_with_capacity": 2, "demands": 0, "connected": True},
        "triangle.txt": {"links_with_capacity": 2, "links_with_modules": 2, "demands": 2},
        "triangle.0001.demands": {"links": 6, "demands": 2},
        "everything.yaml": {"nodes": 4, "links_with_capacity": 3, "flows": 6, "connected": False},
        "film.mpd": {"periods": 3, "ladder": [[1_100_000, 1], [2_100_000, 1.6931]]},
    }.items(),
)
def test_json_gives_the_facts(capsys, name, expected):
    assert expected.items() <= facts(capsys, SAMPLES / name).items()


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("triangle.gml", "speed in the label: 1"),
        ("film.m3u8", "2 Mbit/s  worth 1.69"),
        ("everything.yaml", "2 ladder"),
    ],
)
def test_people_get_a_table(capsys, name, said):
    assert main(["inspect", str(SAMPLES / name)]) == 0
    assert said in capsys.readouterr().out


def test_a_flow_that_cannot_arrive_is_pointed_out(capsys, tmp_path):
    (tmp_path / "net.yaml").write_text(
        "links: [{between: [s1, s2]}, {between: [s3, s4]}]\n"
        "flows: [{name: tv, from: s1, to: s4, utility: {log: {}}}]"
    )
    assert facts(capsys, tmp_path / "net.yaml")["notes"] == ["flows whose ends no links join: 1, such as tv"]


def test_a_fit_gives_its_error(capsys, tmp_path):
    fit = "{table: [[0, 0], [1Mbit, 2], [2Mbit, 1], [3Mbit, 3]], pieces: 1, degree: 1}"
    (tmp_path / "net.yaml").write_text(f"flows: [{{name: tv, to: h2, utility: {{fit: {fit}}}}}]")
    [note] = facts(capsys, tmp_path / "net.yaml")["notes"]
    assert 0.5 <= float(re.search(r"fit for tv .* at most ([0-9.]+),", note)[1]) < 1.5


@pytest.mark.parametrize(
    "text", ["link: []", "settings: {algorithm: fsat}", "settings: {parameters: {zzz: 1}}"]
)
def test_bad_input_exits_with_2_and_prints_only_the_error(capsys, tmp_path, text):
    (tmp_path / "net.yaml").write_text(text)
    assert main(["inspect", str(tmp_path / "net.yaml"), "--json"]) == 2
    out, err = capsys.readouterr()
    assert out == "" and "net.yaml" in err


@pytest.mark.parametrize("name", KNOWN)
def test_real_files_give_their_known_facts(capsys, name):
    expected = {key: value for key, value in KNOWN[name].items() if key not in ("quirk", "graph")}
    if expected.get("video_bps") == []:
        assert main(["inspect", str(REAL / name)]) == 2
        assert "no video" in capsys.readouterr().err
    else:
        assert expected.items() <= facts(capsys, REAL / name).items()
