"""Ryu where it is the one running, else os-ken, its continuation. Their modules match but for the prefix."""

from __future__ import annotations

import signal
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

NAME = "ryu" if "ryu.base.app_manager" in sys.modules or not find_spec("os_ken") else "os_ken"
if NAME == "ryu" and not find_spec("ryu"):
    sys.exit(
        "ryu-manager: the controller needs os-ken, which needs Python 3.10, or Ryu 4.34; neither is here"
    )


def load(module: str) -> Any:
    return import_module(f"{NAME}.{module}")


app_manager = load("base.app_manager")  # first, or `controller.controller` fails on a circular import
CONF = load("cfg").CONF
events = load("controller.ofp_event")
handler = load("controller.handler")
hub = load("lib.hub")
ofp = load("ofproto.ofproto_v1_3")
parser = load("ofproto.ofproto_v1_3_parser")

_Base: Any = app_manager.RyuApp if NAME == "ryu" else app_manager.OSKenApp


class App(_Base):
    def start(self) -> None:
        super().start()
        if NAME == "ryu" and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            _send_ctrl_c_to_main_thread()


def _send_ctrl_c_to_main_thread() -> None:
    """Otherwise it strikes whichever green thread is running, and Ryu goes on without that one."""
    main_thread = hub.getcurrent()

    def wait() -> None:
        while signal.getsignal(signal.SIGINT) is not signal.SIG_DFL:
            hub.sleep(0.1)
        main_thread.throw(KeyboardInterrupt)

    # The first press marks itself by restoring the system's handler, so a second ends the process at once.
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.SIG_DFL))
    hub.spawn(wait)
