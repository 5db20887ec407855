import codecs
import json
import unicodedata

import pytest
from msgspec.structs import replace

from ryu_num.model.errors import InputError
from ryu_num.model.scenario_file import scenario_from_text
from tests.samples import ALL, SAMPLES, TRIANGLES
from topologies import bundled_names, dump, load, to_data
from topologies.loading import read

SAVED = {
    "utf-8 with a mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "separate accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "spaces at the ends of lines": lambda text: text.replace("\n", "  \n").rstrip("\n").encode(),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("sample", ALL, ids=lambda path: path.name)
def test_files_as_people_save_them_give_the_same_result(tmp_path, sample, way):
    path = tmp_path / sample.name.upper()
    path.write_bytes(sample.read_bytes())
    clean = read(path)
    path.write_bytes(SAVED[way](sample.read_text()))
    assert read(path) == clean


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_guessed_code_page_is_pointed_out_and_spoils_no_name(tmp_path, caplog, encoding):
    (tmp_path / "net.yaml").write_bytes(b"\n# \x81\n" + "links: [{between: [Genève, b]}]".encode(encoding))
    assert load(tmp_path / "net.yaml").links[0].a == "Genève"
    assert "net.yaml:2: this is not UTF-8" in caplog.text


def test_node_link_json_may_hold_pythons_nan(tmp_path):
    nodes = [{"id": 0, "lat": float("nan")}, {"id": 1}]
    (tmp_path / "net.json").write_text(json.dumps({"nodes": nodes, "links": [{"source": 0, "target": 1}]}))
    assert len(load(tmp_path / "net.json").links) == 1


def test_a_declared_code_page_is_used(tmp_path):
    (tmp_path / "net.yaml").write_bytes("# coding: cp1251\nlinks: [{between: [Омск, b]}]".encode("cp1251"))
    assert load(tmp_path / "net.yaml").links[0].a == "Омск"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n", "empty"),
        (b"# a\n", "empty"),
        (b"\x7fELF\0a", "binary"),
        (b"\x1f\x8b\x08\0a", "compressed"),
        (b"```yaml\nlinks: []\n```", "Markdown"),
        (b'{"format":"ryu-num-run","version":1}\n{}', "ryu-num report"),
    ],
)
def test_a_file_with_no_text_is_refused(tmp_path, content, cause):
    (tmp_path / "net.yaml").write_bytes(content)
    with pytest.raises(InputError, match=f"net.yaml.*{cause}"):
        load(tmp_path / "net.yaml")


@pytest.mark.parametrize(
    ("head", "record", "count", "cause"),
    [
        ("<graphml>\n", "<edge />", 100_001, "100,000 links"),
        ("graph [\n", "edge [ ]", 100_001, "100,000 links"),
        ("NODES 0\n", "EDGES 100001", 1, "100,000 edges"),
        ("<MPD>\n", "<Representation/>", 50_001, "50,000 representations"),
        ("#EXTM3U\n", "#EXT-X-STREAM-INF:", 10_001, "10,000 renditions"),
    ],
)
def test_too_many_records_are_refused_before_any_is_read(tmp_path, head, record, count, cause):
    (tmp_path / "big").write_text(head + record * count)
    with pytest.raises(InputError, match=f"big:2: .*limit of {cause}"):
        read(tmp_path / "big")


def test_names():
    assert {name: len(load(name).flows) for name in bundled_names()} == {
        "abilene": 20,
        "diamond": 4,
        "fat-tree": 12,
    }
    assert len(load("fat-tree/6").hosts) == 54
    polska = load("sndlib/polska")
    assert (len(polska.switches), len(polska.links), len(polska.flows)) == (12, 18, 66)
    assert load("topohub:TopoZoo/abilene").links == load("topozoo/Abilene").links


def test_a_file_comes_before_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "diamond").write_text("links: [{between: [a, b]}]")
    assert len(load("diamond").links) == 1


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("diamnd", "did you mean 'diamond'"),
        ("sndlib/gaent", "did you mean 'sndlib/geant'"),
        ("sndlib/geant.txt", "there is no such file$"),
        ("fat-tree/5", "must be even"),
        (SAMPLES, "a folder"),
        (SAMPLES / "film.mpd", "utility: {manifest: FILE}"),
    ],
)
def test_what_is_no_scenario_is_refused_with_a_hint(spec, message):
    with pytest.raises(InputError, match=message):
        load(spec)


def test_loading_says_what_was_assumed(caplog):
    load(SAMPLES / "triangle.gml")
    assert "triangle.gml: links with no capacity, assumed to have a speed in the label: 1" in caplog.text


@pytest.mark.parametrize("spec", [*bundled_names(), SAMPLES / "everything.yaml", *TRIANGLES], ids=str)
def test_what_is_written_reads_back_equal(spec):
    scenario = load(spec)
    assert scenario_from_text(dump(scenario), scenario.origin) == scenario
    assert scenario_from_text(json.dumps(to_data(scenario)), scenario.origin) == scenario


@pytest.mark.parametrize(
    "name", ["no", "007", "a: b", "# c", "[d]", "'e\"", "~", "*f", "日本", "g\\", " h", "🎬"]
)
def test_any_name_is_written_as_text(name):
    diamond = load("diamond")
    scenario = replace(diamond, flows=(replace(diamond.flows[0], name=name),))
    assert scenario_from_text(dump(scenario), scenario.origin) == scenario
