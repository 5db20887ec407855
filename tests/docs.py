"""The commands that a page tells its readers to type, so that tests can type them."""

import re
from pathlib import Path


def blocks(page, language):
    text = (Path(__file__).parents[1] / "docs" / page).read_text(encoding="utf-8")
    return [
        block.replace("\\\n", "") for block in re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
    ]


def commands(page, containing):
    """The lines of the one shell block that has this text."""
    [block] = [block for block in blocks(page, "sh") if containing in block]
    return block.splitlines()
