"""The scenario file's JSON Schema, for editors. docs/scenario.schema.json is a copy of it."""

from __future__ import annotations

from typing import Any

import msgspec

from ryu_num.model import spelling


def json_schema() -> dict[str, Any]:
    _, shapes = msgspec.json.schema_components([spelling.Scenario, spelling.Utility])
    shapes["Utility"].update(minProperties=1, maxProperties=1)
    scenario = shapes.pop("Scenario")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **scenario,
        "title": "ryu-num scenario",
        "$defs": shapes,
    }
