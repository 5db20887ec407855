import pytest

from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Link
from tests.samples import SAMPLES, TRIANGLES
from topologies import load
from topologies.formats import parse
from topologies.importers.speeds import speed_in_label


@pytest.mark.parametrize("path", TRIANGLES, ids=lambda path: path.name)
def test_every_format_gives_the_same_network(path):
    scenario = load(path)
    assert scenario.switches == {"Bern": 1, "Genève": 2, "Chur": 3}
    assert scenario.links == (
        Link("Bern", "Genève", 10e6),
        Link("Genève", "Chur", 6e6),
        Link("Chur", "Bern", 2e6),
    )
    assert [host.switch for host in scenario.hosts.values()] == ["Bern", "Genève", "Chur"]


@pytest.mark.parametrize("path", TRIANGLES, ids=lambda path: path.name)
def test_the_format_is_told_by_the_content(path):
    assert parse(path.read_text(), "download").edges == parse(path.read_text(), path.name).edges


@pytest.mark.parametrize("name", ["triangle.txt", "triangle.xml", "triangle.0001.demands"])
def test_demands_become_flows(name):
    flows = [(f.name, f.source, f.destination, f.utility.points) for f in load(SAMPLES / name).flows]
    assert flows == [("east", "h1", "h3", ((7.5e6, 7.5),)), ("west", "h3", "h2", ((3e6, 3),))]


@pytest.mark.parametrize("name", ["triangle.txt", "triangle.xml"])
def test_admissible_paths_become_a_flows_paths(name):
    east, west = load(SAMPLES / name).flows
    assert (east.paths, west.paths) == ((("Bern", "Chur"), ("Bern", "Genève", "Chur")), ())


@pytest.mark.parametrize(
    ("label", "mbit"),
    {
        "OC-192c": 9953.28,
        "OC3 and below/STM1": 155.52,
        "STM-16": 2488.32,
        "DS-3": 44.736,
        "E1 line": 2.048,
        "2-34 Mbit/s": 2,
        "<10 Gbps": 10_000,
        "2,5Gb/s": 2500,
        "2x10GE": 20_000,
        "10 Gigabit Ethernet": 10_000,
        "10GigE": 10_000,
        "GigE": 1000,
        "Fast Ethernet": 100,
        "Completion 2007-2008": 0,
        "TAT-14": 0,
        "120 km": 0,
        "SeaMeWe-3": 0,
    }.items(),
)
def test_speeds_in_labels(label, mbit):
    assert speed_in_label(label) == pytest.approx(mbit * 1e6)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "triangle.graphml",
            'target="2"',
            'target="7"',
            ":11: the edge's target '7' is not one of the nodes",
        ),
        ("triangle.graphml", 'id="2"', 'id="1"', ":9: the node id '1' is given twice"),
        ("triangle.graphml", "6000000.0", "-6", ":11: .*negative"),
        ("triangle.graphml", "</node>", "</edge>", ":7: not valid XML"),
        ("triangle.gml", "source 1 ", "", ":8: the edge's source is missing"),
        ("triangle.gml", "source 1 ", "source 1 source 0 ", ":8: source is given twice"),
        ("triangle.gml", "6.0E6", "NaN", ":8: .*not a number"),
        ("triangle.txt", "L2 (", "L1 (", ":17: the link 'L1' is given twice"),
        ("triangle.xml", "west", "east", ":29: the demand 'east' is already on line 22"),
        ("triangle.txt", "1 3.00 UNLIMITED", "3.00", ":23: expected ID"),
        ("triangle.txt", "L1 L2", "L1 L9", ":22: .*does not join its ends"),
        ("triangle.txt", "MBITPERSEC", "ERLANG", ":5: the unit 'ERLANG'"),
        ("triangle.xml", "<demandValue>3</demandValue>", "", ":29: .*not a number"),
        ("triangle.graph", "EDGES 6", "EDGES 7", ":7: EDGES promises 7 rows, but has 6"),
        ("triangle.graph", "edge_1 1 2", "edge_1 1 3", ":10: the edge's target '3'"),
        ("triangle.graph", "6000 900", "6000", ":10: expected label src"),
    ],
)
def test_a_mistake_names_its_file_line_and_cause(name, old, new, message):
    with pytest.raises(InputError, match=f"^{name}{message}"):
        parse((SAMPLES / name).read_text().replace(old, new, 1), name)


@pytest.mark.parametrize("path", TRIANGLES, ids=lambda path: path.name)
def test_a_file_that_is_cut_short_is_refused(path):
    text = path.read_text()
    whole_sections = text.find("ADMISSIBLE") if "ADMISSIBLE" in text else len(text)
    for end in range(1, whole_sections - len("600\n")):
        with pytest.raises(InputError):
            parse(text[:end], path.name)
