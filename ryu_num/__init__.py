"""Share a network's bandwidth by what it is worth to each flow.

`load`, `simulate` and `optimum` are the Python API, which docs/simulator.md describes.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ryu_num.api import InputError, Result, RunError, load, optimum, register, simulate

__version__ = "0.1.0"
__all__ = ["InputError", "Result", "RunError", "load", "optimum", "register", "simulate"]


def __getattr__(name: str) -> Any:
    """Import the API at its first use: agents load this package too, and have no room for a simulator."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("ryu_num.api"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
