"""A throw-away authority, with certificates for a controller and its switches."""

from __future__ import annotations

from pathlib import Path

from topologies.testbed.programs import run


class Certificates:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        authority_key, self.authority = self._issue("authority")
        signed = ("-CA", self.authority, "-CAkey", authority_key, "-addext", "basicConstraints=CA:FALSE")
        self.switch_key, self.switch = self._issue("switch", *signed)
        key, certificate = self._issue("controller", *signed)
        self.controller_flags = [
            "--ctl-privkey",
            key,
            "--ctl-cert",
            certificate,
            "--ca-certs",
            self.authority,
        ]

    def _issue(self, name: str, *signing: str) -> tuple[str, str]:
        key, certificate = (str(self._directory / f"{name}-{part}.pem") for part in ("key", "certificate"))
        new_key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", key)
        usage = () if signing else ("-addext", "keyUsage=keyCertSign")
        run(
            [
                "openssl",
                "req",
                "-x509",
                *new_key,
                "-subj",
                f"/CN={name}",
                *signing,
                *usage,
                "-out",
                certificate,
            ]
        )
        return key, certificate
