"""Ryu where it is the one running, else os-ken, its continuation. Their modules match but for the prefix."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

NAME = "ryu" if "ryu.base.app_manager" in sys.modules or not find_spec("os_ken") else "os_ken"


def load(module: str) -> Any:
    return import_module(f"{NAME}.{module}")


app_manager = load("base.app_manager")  # first, or `controller.controller` fails on a circular import
CONF = load("cfg").CONF
events = load("controller.ofp_event")
handler = load("controller.handler")
hub = load("lib.hub")
ofp = load("ofproto.ofproto_v1_3")
parser = load("ofproto.ofproto_v1_3_parser")

App: Any = app_manager.RyuApp if NAME == "ryu" else app_manager.OSKenApp
