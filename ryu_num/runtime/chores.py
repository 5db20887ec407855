"""The slow jobs that must not hold up a round: reading the file again, finding shapers, and recording."""

from __future__ import annotations

import logging
import os
import threading
import time
from contextlib import suppress
from importlib import import_module

import topologies
from ryu_num.model.errors import InputError
from ryu_num.model.run_file import Recorder
from ryu_num.model.scenario import Scenario
from ryu_num.runtime.driver import Driver
from ryu_num.runtime.shapers import find_shapers

_TURN_S = 0.1
_SOONEST_SHAPERS_S, _SHAPERS_S = 0.25, 5.0
_TIME_SHARE = 0.05  # the most that recording, or looking for shapers, may take
_NEEDED_BY_THE_FIRST_FLOW = ("scipy.sparse", "highspy")  # loading them would hold up its round

log = logging.getLogger("ryu_num")


def read_config() -> Scenario:
    path = os.environ.get("RYU_NUM_CONFIG")
    return topologies.load(path) if path else Scenario()


class Chores:
    def __init__(self, driver: Driver) -> None:
        self.reload_asked = False
        self.recorder: Recorder | None = None
        self._driver = driver
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="chores", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        for module in _NEEDED_BY_THE_FIRST_FLOW:
            with suppress(ImportError):
                import_module(module)
        shapers_at, record_at, shapers_s = 0.0, 0.0, _SHAPERS_S
        while not self._stopping.wait(_TURN_S):
            if self.reload_asked:
                self.reload_asked = False
                self._reload()
            if self._driver.joined.is_set():
                # Mininet shapes its links again just after their switches have connected.
                self._driver.joined.clear()
                shapers_at, shapers_s = 0.0, _SOONEST_SHAPERS_S
            if time.monotonic() >= shapers_at:
                started = time.thread_time()
                self._driver.set_shapers(find_shapers())
                shapers_at = time.monotonic() + max(shapers_s, (time.thread_time() - started) / _TIME_SHARE)
                shapers_s = min(2 * shapers_s, _SHAPERS_S)
            if time.monotonic() >= record_at:
                started = time.thread_time()
                self._record()
                record_at = time.monotonic() + (time.thread_time() - started) / _TIME_SHARE - _TURN_S
        self._record()
        if self.recorder:
            self.recorder.close()

    def _reload(self) -> None:
        try:
            file = read_config()
            self._driver.reconfigure(file)
        except InputError as error:
            log.warning("the running settings stay in place: %s", error)
        else:
            log.info(
                "reloaded %s", file.origin if "RYU_NUM_CONFIG" in os.environ else "nothing: there is no file"
            )

    def _record(self) -> None:
        try:
            if self.recorder:
                self.recorder.write(self._driver.state())
        except OSError as error:
            log.warning("recording stops: %s", error.strerror)
            self.recorder = None
