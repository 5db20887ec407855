"""docs/paper.md says what the code does."""

import re
from pathlib import Path

import pytest

from ryu_num.algorithms import choose
from ryu_num.model.scenario import Settings

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "paper.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["ctaa", "rfa", "rfc", "bfc"])
def test_the_table_has_every_parameter_and_preset(name):
    rows = re.findall(rf"^\| `{name}` \| `(\w+)` \| (\S+) \| (\S+) \| (\S+) \|", PAGE, re.MULTILINE)
    for column, (live, link_load) in enumerate(
        [(False, "announced"), (True, "announced"), (True, "counters")]
    ):
        _, settings = choose(Settings(name, link_load=link_load), "test", live=live)
        documented = {parameter: float(values[column]) for parameter, *values in rows}
        assert {"z0": 0, "u0": 0, "tau_growth": 0, **documented} == settings.parameters


def test_the_map_names_what_exists():
    rows = re.findall(r"\]\((\.\./ryu_num/\S+\.py)\) \| (.*) \|", PAGE)
    assert len(rows) > 10
    for path, names in rows:
        source = (DOCS / path).read_text(encoding="utf-8")
        for name in re.findall(r"`(\w+)`", names):
            assert re.search(rf"(def|class) {name}\b|^ *{name}(:| =)", source, re.MULTILINE), (path, name)


@pytest.mark.parametrize("number", range(2))
def test_the_examples_run(number):
    exec(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[number], {})
