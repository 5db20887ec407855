"""What a testbed has left on the machine."""

import os
from pathlib import Path


def remains(name):
    """The namespaces, folders and processes that bear a testbed's name."""
    found = [*Path("/run/netns").glob(f"ryu-num-{name}*"), *Path("/run/ryu-num").glob(name)]
    for environment in Path("/proc").glob("[0-9]*/environ"):
        try:
            found += [environment] * (f"/run/ryu-num/{name}".encode() in environment.read_bytes())
        except OSError:
            continue
    return found


def name_of_testbed(pid):
    """The testbed that a process owns."""
    files = (Path(os.path.realpath(fd)) for fd in Path(f"/proc/{pid}/fd").iterdir())
    return next(file.parent.name for file in files if file.name == "owner")
