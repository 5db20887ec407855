import json

import pytest

from ryu_num.doctor import machine


@pytest.fixture
def install(tmp_path, monkeypatch):
    """The machine has only these programs. Each prints the answer whose key is in its arguments."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setattr(machine, "_SYSTEM_FOLDERS", ())

    def install(name, answers):
        cases = ""
        for number, (key, answer) in enumerate(answers.items()):
            (folder / f"{name}.{number}").write_text(
                answer if isinstance(answer, str) else json.dumps(answer)
            )
            cases += f"*'{key}'*) /bin/cat \"$0.{number}\";;\n"
        (folder / name).write_text(f'#!/bin/sh\ncase "$*" in\n{cases}*) echo refused >&2; exit 1;;\nesac\n')
        (folder / name).chmod(0o755)

    return install
