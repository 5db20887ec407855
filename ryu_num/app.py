"""The Ryu application: `ryu-manager ryu_num.app`. It turns the framework's events into calls."""

from __future__ import annotations

import gc
import logging
import os
import signal
from typing import Any

from ryu_num.model.errors import InputError, RunError
from ryu_num.model.run_file import Recorder
from ryu_num.runtime import framework
from ryu_num.runtime.chores import Chores, read_config
from ryu_num.runtime.driver import Driver
from ryu_num.runtime.framework import CONF, events, handler, hub, ofp
from ryu_num.runtime.tap import wrap_all_switches
from ryu_num.web import Server

log = logging.getLogger("ryu_num")

_MESSAGES = [
    events.EventOFPBarrierReply,
    events.EventOFPErrorMsg,
    events.EventOFPGroupDescStatsReply,
    events.EventOFPGroupFeaturesStatsReply,
    events.EventOFPMeterConfigStatsReply,
    events.EventOFPMeterFeaturesStatsReply,
    events.EventOFPPacketIn,
    events.EventOFPPortStatus,
]


class RyuNum(framework.App):
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Without these, the framework never drops a switch that has gone silent.
        CONF.set_default("echo_request_interval", 2.0)
        CONF.set_default("maximum_unreplied_echo_requests", 3)
        # It also repeats a long complaint whenever a switch of another version tries again.
        logging.getLogger("OFPHandler").addFilter(lambda record: record.funcName != "_hello_failed")
        try:
            self._driver = Driver(read_config())
            wrap_all_switches(self._driver.sockets.wrap)
            self._chores = Chores(self._driver)
            signal.signal(signal.SIGHUP, lambda *_: setattr(self._chores, "reload_asked", True))
            self._server = _listen(self._driver)
            if record := os.environ.get("RYU_NUM_RECORD"):
                self._chores.recorder = Recorder(record)
        except (InputError, RunError) as error:
            log.error("%s", error)
            raise SystemExit(2 if isinstance(error, InputError) else 1) from None

    def start(self) -> None:
        super().start()
        # A full collection holds a round up while it walks all modules and rules, and finds next to nothing.
        gc.freeze()
        gc.set_threshold(*gc.get_threshold()[:2], 500)
        self._chores.start()
        self.threads.append(hub.spawn(self._driver.run))

    def stop(self) -> None:
        self._chores.stop()
        self._driver.stop()
        self._server.close()
        super().stop()

    @handler.set_ev_cls(events.EventOFPHello, handler.HANDSHAKE_DISPATCHER)
    def _on_hello(self, event: Any) -> None:
        hello = event.msg
        offered = [version for element in getattr(hello, "elements", ()) for version in element.versions]
        if ofp.OFP_VERSION not in (offered or range(hello.version + 1)):
            self._driver.refused_version(hello.datapath.address[0])

    @handler.set_ev_cls(events.EventOFPStateChange, [handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER])
    def _on_state_change(self, event: Any) -> None:
        if event.state == handler.MAIN_DISPATCHER:
            self._driver.connected(event.datapath)
        else:
            self._driver.disconnected(event.datapath)

    @handler.set_ev_cls(_MESSAGES, handler.MAIN_DISPATCHER)
    def _on_message(self, event: Any) -> None:
        self._driver.received(event.msg)


def _listen(driver: Driver) -> Server:
    """Ryu's own default is every address, and its own web server may want the port too."""
    chosen = CONF.get_location("wsapi_host").location.name != "opt_default"
    host = CONF.wsapi_host if chosen else "127.0.0.1"
    port = CONF.wsapi_port + ("wsgi" in framework.app_manager.AppManager.get_instance().contexts)
    token = os.environ.get("RYU_NUM_TOKEN") or None
    server = Server(host, port, state=driver.state, set_link=driver.set_link, token=token)
    try:
        server.start()
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", error)
        raise RunError(
            f"cannot serve the dashboard on {host}:{port}: {cause}; try another --wsapi-port"
        ) from None
    log.info("dashboard at %s%s", server.url, "" if chosen else " (--wsapi-host ADDRESS serves it elsewhere)")
    return server
