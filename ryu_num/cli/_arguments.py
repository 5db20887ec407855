"""Types for arguments that several commands take."""

from __future__ import annotations

import argparse


def port_number(written: str) -> int:
    if not written.isdecimal() or not 1 <= int(written) <= 65535:
        raise argparse.ArgumentTypeError(f"{written!r} is not a port from 1 to 65535")
    return int(written)
