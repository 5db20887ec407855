"""Checks where a command is told to write, before its work, which may be long."""

from __future__ import annotations

import os
from collections.abc import Sequence

from ryu_num.model.errors import InputError


def check_outputs(paths: Sequence[str | os.PathLike[str]], *, inputs: Sequence[str], force: bool) -> None:
    taken = set(map(os.path.realpath, inputs))
    for path in paths:
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: it is named twice; each input and output needs a file of its own")
        taken.add(os.path.realpath(path))
        if os.path.isdir(path):
            raise InputError(f"{path}: it is a folder; name a file")
        if os.path.isfile(path) and os.path.getsize(path) and not force:
            raise InputError(f"{path}: the file exists. Choose another name, or add --force to replace it.")
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise InputError(f"{path}: its folder does not exist")
