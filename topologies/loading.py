"""Finds what a command's FILE argument stands for."""

from __future__ import annotations

import os
from pathlib import Path

from ryu_num.model.scenario import Scenario
from ryu_num.model.scenario_file import read_scenario

_BUNDLED = Path(__file__).with_name("scenarios")


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.yaml"))


def load(spec: str | os.PathLike[str]) -> Scenario:
    if not os.path.isfile(spec) and spec in bundled_names():
        return read_scenario(_BUNDLED / f"{spec}.yaml")
    return read_scenario(spec)
