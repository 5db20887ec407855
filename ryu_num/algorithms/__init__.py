"""The algorithms, by name. Each is one file with a source half and a link half."""

from __future__ import annotations

from msgspec import structs

from ryu_num.algorithms.base import Algorithm
from ryu_num.algorithms.bfc import BFC
from ryu_num.algorithms.ctaa import CTAA
from ryu_num.algorithms.fast import FAST
from ryu_num.algorithms.rfa import RFA
from ryu_num.algorithms.rfc import RFC
from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Settings

ALGORITHMS: dict[str, Algorithm] = {algorithm.name: algorithm for algorithm in (FAST, CTAA, RFA, RFC, BFC)}


def register(algorithm: Algorithm) -> None:
    ALGORITHMS[algorithm.name] = algorithm


def find(name: str) -> Algorithm | None:
    """An algorithm of ours, or one that an installed package offers as a `ryu_num.algorithms` entry point."""
    if name not in ALGORITHMS:
        from importlib.metadata import distributions  # slow to import, and seldom needed

        for package in distributions():
            for offer in package.entry_points:
                if (offer.group, offer.name) == ("ryu_num.algorithms", name):
                    register(offer.load())
    return ALGORITHMS.get(name)


def choose(settings: Settings, origin: str, *, live: bool) -> tuple[Algorithm, Settings]:
    """The algorithm that the settings from file `origin` name, and those settings with every parameter."""
    algorithm = find(settings.algorithm)
    if algorithm is None:
        raise InputError(
            f"{origin}: settings.algorithm: there is no algorithm {settings.algorithm!r}; "
            f"choose from {', '.join(ALGORITHMS)}"
        )
    for name in settings.parameters:
        if name not in algorithm.parameters:
            raise InputError(
                f"{origin}: settings.parameters: {algorithm.name} has no parameter {name!r}; "
                f"it has {', '.join(algorithm.parameters) or 'none'}"
            )
    preset = algorithm.live_presets.get(settings.link_load, {}) if live else {}
    parameters = {**algorithm.parameters, **preset, **settings.parameters}
    if algorithm.check:
        try:
            algorithm.check(parameters)
        except ValueError as error:
            raise InputError(f"{origin}: settings.parameters: {error}") from None
    return algorithm, structs.replace(settings, parameters=parameters)
