"""Runs `mn` or a Mininet script, in the system's Python, without the parts that reach the whole machine.

Mininet's clean-up kills processes by name and deletes files in /tmp, and `mn` calls it after any exception.
So its module is never loaded. Its two other kills by name, and its tuning of the kernel, are left out too.
"""

import runpy
import sys
import types

clean = sys.modules["mininet.clean"] = types.ModuleType("mininet.clean")
clean.cleanup = lambda: sys.exit("Mininet asked for its clean-up")
clean.addCleanupCallback = lambda callback: None

import mininet.net  # noqa: E402

mininet.net.fixLimits = mininet.net.cleanUpScreens = lambda: None
mininet.net.Mininet.iperf = lambda *_, **__: sys.exit("Mininet's iperf kills by name")
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
