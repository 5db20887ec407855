import json
import re
from pathlib import Path

import jsonschema
import pytest
import yaml

from ryu_num.model import scenario, spelling
from ryu_num.model.scenario_file import scenario_from_text
from ryu_num.model.schema import json_schema
from tests.samples import SAMPLES

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/scenarios.md").read_text()
VALIDATOR = jsonschema.Draft202012Validator(json_schema())


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs/scenario.schema.json").read_text())
    assert published == json_schema(), "run: ryu-num inspect --schema > docs/scenario.schema.json"


@pytest.mark.parametrize("path", [SAMPLES / "everything.yaml", *ROOT.glob("topologies/scenarios/*.yaml")])
def test_the_schema_takes_good_files(path):
    VALIDATOR.validate(yaml.safe_load(path.read_text()))


@pytest.mark.parametrize(
    "text",
    [
        "link: []",
        "links: [{between: [a, b], capacity: 10}]",
        "links: [{between: [a, b], capacity: '10'}]",
        "flows: [{name: a, to: b, utility: {}}]",
        "flows: [{name: a, to: b, utility: {lader: []}}]",
    ],
)
def test_the_schema_refuses_bad_ones(text):
    assert not VALIDATOR.is_valid(yaml.safe_load(text))


@pytest.mark.parametrize("part", ["Settings", "Flow", "Host", "Link", "Match"])
def test_every_field_of_the_model_has_a_key(part):
    fields = {re.sub(r"_(s|bps)$", "", name) for name in getattr(scenario, part).__struct_fields__}
    spelt_otherwise = {"a", "b", "destination", "name"}
    assert fields - spelt_otherwise <= set(getattr(spelling, part).__struct_fields__)


def test_the_page_describes_every_key():
    shapes = [json_schema(), *json_schema()["$defs"].values()]
    keys = {key for shape in shapes for key in shape["properties"]}
    assert {key for key in keys if f"`{key}`" not in PAGE} == set()


def test_the_page_gives_every_setting_its_real_default():
    table = PAGE.partition("## Settings")[2].partition("\n## ")[0]
    rows = dict(re.findall(r"^\| `(\w+)` \| (?:`(.*?)`)?", table, re.MULTILINE))
    assert set(rows) == set(spelling.Settings.__struct_fields__)
    text = "settings:\n" + "".join(f"  {key}: {default}\n" for key, default in rows.items())
    assert scenario_from_text(text, "page").settings == scenario.Settings()


def test_the_examples_on_the_page_are_valid():
    examples = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) > 1
    for example in examples:
        scenario_from_text(example, "page")
        VALIDATOR.validate(yaml.safe_load(example))
