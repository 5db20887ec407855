import json
import shutil

import pytest

from ryu_num.cli import main
from ryu_num.model.scenario_file import scenario_from_text
from tests.samples import SAMPLES, TRIANGLES
from topologies import load


def imported(capsys, *arguments):
    assert main(["import", *map(str, arguments)]) == 0
    return scenario_from_text(capsys.readouterr().out, "out")


@pytest.mark.parametrize("path", TRIANGLES, ids=lambda path: path.name)
def test_what_is_imported_can_be_simulated(capsys, tmp_path, path):
    output = str(tmp_path / "net.yaml")
    assert main(["import", str(path), "--flows", "6", "--scale-to", "1Mbit", "-o", output]) == 0
    assert [link.capacity_bps for link in load(output).links] == [1e6, 600e3, 200e3]
    assert main(["simulate", output, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert len(result["flows"]) == 6 and result["utility"] > 0


def test_assumptions_go_to_standard_error_and_into_the_file(capsys):
    main(["import", "topozoo/Abilene", "--capacity", "20Mbit"])
    out, err = capsys.readouterr()
    assert "# links with no capacity, assumed to carry 20 Mbit/s (as asked): 14" in out
    assert "20 Mbit/s (as asked)" in err


def test_demands_may_come_from_another_file(capsys):
    scenario = imported(
        capsys, SAMPLES / "triangle.gml", "--demands", SAMPLES / "triangle.0001.demands", "--json"
    )
    assert [flow.name for flow in scenario.flows] == ["east", "west"]


def test_a_manifest_gives_viewers(capsys):
    (alone,) = imported(capsys, SAMPLES / "film.mpd").flows
    flows = imported(capsys, "fat-tree/4", "--flows", 3, "--manifest", SAMPLES / "film.mpd").flows
    assert [(flow.utility, flow.video) for flow in flows] == [(alone.utility, True)] * 3


def test_no_file_is_replaced_unasked(tmp_path):
    output = tmp_path / "net.json"
    output.write_text("my work")
    assert main(["import", "diamond", "-o", str(output)]) == 2
    assert main(["import", "missing.gml", "-o", str(output), "--force"]) == 2
    assert output.read_text() == "my work"
    assert main(["import", "diamond", "-o", str(output), "--force"]) == 0
    assert len(json.loads(output.read_text())["flows"]) == 4
    assert main(["import", str(output), "-o", str(output), "--force"]) == 2


def test_a_files_name_stays_in_its_comment(capsys, tmp_path):
    path = shutil.copy(SAMPLES / "triangle.gml", tmp_path / "a\nsettings: {paths: 1} #.gml")
    assert imported(capsys, path).settings.paths == 4
