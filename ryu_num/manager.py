"""`ryu-manager`, which os-ken does not ship: loads applications and takes Ryu's usual flags."""

from __future__ import annotations

import logging
import os
import queue
import signal
import ssl
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

# Idle BLAS threads would spin beside the switches, and the arrays here are too small to gain from them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from ryu_num import __version__
from ryu_num.runtime import framework
from ryu_num.runtime.framework import CONF, hub

log = logging.getLogger("ryu_num")


def main() -> NoReturn:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the application has a file to read again
    if framework.NAME == "ryu":
        sys.exit(framework.load("cmd.manager").main())
    _parse_flags()
    _set_up_log()
    status: queue.SimpleQueue[int] = queue.SimpleQueue()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: status.put(0))
    framework.load("controller.controller").StreamServer = partial(_listen, status)
    manager = framework.app_manager.AppManager.get_instance()
    try:
        manager.load_apps(CONF.app_lists + CONF.app or ["ryu_num.app"])
    except ImportError as error:
        _refuse(f"cannot load the application: {error}")
    manager.instantiate_apps(**manager.create_contexts())
    code = status.get()
    manager.close()
    logging.shutdown()
    os._exit(code)  # os-ken has no way to end its threads


def _parse_flags() -> None:
    cfg = framework.load("cfg")
    for module in ("log", "flags", "topology.switches"):  # each registers flags
        framework.load(module)
    CONF.register_cli_opts(
        [
            cfg.MultiStrOpt("app", positional=True, required=False, default=[], help="applications to run"),
            cfg.ListOpt("app-lists", default=[], help="more of them, with commas"),
            cfg.StrOpt("wsapi-host", default="127.0.0.1", help="the dashboard's address (default 127.0.0.1)"),
            cfg.IntOpt("wsapi-port", default=8080, min=0, max=65535, help="its port (default 8080)"),
            cfg.StrOpt("record", metavar="FILE", help="write the run to FILE, for `ryu-num report`"),
        ]
    )
    CONF.set_default("ofp_listen_host", "127.0.0.1")
    try:
        CONF(project="ryu", prog="ryu-manager", version=f"ryu-manager of ryu-num {__version__}")
    except Exception as error:  # oslo.config's errors share no base class that os-ken exports
        _refuse(str(error))
    except SystemExit as ending:  # it has said why, but gives a bad value the status 1
        sys.exit(2 if ending.code else 0)
    if CONF.record:
        os.environ["RYU_NUM_RECORD"] = CONF.record
    if bool(CONF.ctl_privkey) != bool(CONF.ctl_cert) or (CONF.ca_certs and not CONF.ctl_cert):
        _refuse("TLS needs both --ctl-privkey and --ctl-cert")
    for path in filter(None, (CONF.ctl_privkey, CONF.ctl_cert, CONF.ca_certs)):
        if not os.access(path, os.R_OK):
            _refuse(f"{path}: cannot read this file")
    # Given a port for the other kind of connection alone, os-ken would listen on port None.
    if CONF.ctl_cert and CONF.ofp_tcp_listen_port and not CONF.ofp_ssl_listen_port:
        CONF.set_override("ofp_ssl_listen_port", CONF.ofp_tcp_listen_port)
    elif not CONF.ctl_cert and CONF.ofp_ssl_listen_port and not CONF.ofp_tcp_listen_port:
        _refuse("--ofp-ssl-listen-port needs --ctl-privkey and --ctl-cert")


def _set_up_log() -> None:
    framework.load("log").init_log()
    for output in logging.getLogger().handlers:
        output.setFormatter(logging.Formatter("%(asctime)s.%(msecs)03d %(message)s", "%H:%M:%S"))
    # Even with --verbose, a line for every message would bury all else.
    logging.getLogger("os_ken.base.app_manager").setLevel(logging.INFO if CONF.verbose else logging.WARNING)


def _listen(
    status: queue.SimpleQueue[int], address: tuple[str, int], serve: Callable[..., None], **tls: Any
) -> Any:
    """os-ken's server, with its failures put into words. It is called in a thread of its own."""
    try:
        if "ciphers" in tls:
            tls["ssl_ctx"].set_ciphers(tls.pop("ciphers"))
        server = hub.StreamServer(address, serve, **tls)
    except (OSError, OverflowError) as error:
        bad_files = isinstance(error, ssl.SSLError)
        cure = (
            "check the TLS files" if bad_files else "is another controller running? Try --ofp-tcp-listen-port"
        )
        log.error(
            "cannot listen for switches on %s:%s: %s; %s", *address, getattr(error, "strerror", error), cure
        )
        status.put(2 if bad_files else 1)
        raise hub.TaskExit from None
    server.handle = partial(_greet, server.handle, set())
    hint = " (--ofp-listen-host ADDRESS listens elsewhere)" if address[0] == "127.0.0.1" else ""
    log.info("listening for switches on %s:%s%s%s", *address, " with TLS" if tls else "", hint)
    return server


def _greet(serve: Callable[..., None], refused: set[str], connection: Any, peer: tuple[str, int]) -> None:
    connection.settimeout(CONF.socket_timeout)
    try:
        serve(connection, peer)
    except OSError as error:
        if peer[0] not in refused:
            refused.add(peer[0])
            log.warning("turned away a connection from %s: %s", peer[0], error)


def _refuse(cause: str) -> NoReturn:
    print(f"ryu-manager: {cause}", file=sys.stderr)
    sys.exit(2)


if __name__ == "__main__":
    main()
