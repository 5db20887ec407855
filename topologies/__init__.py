"""Bundled scenarios, importers, generators, the testbed and Mininet glue."""

from topologies.loading import bundled_names, load
from topologies.writing import dump, to_data

__all__ = ["bundled_names", "dump", "load", "to_data"]
