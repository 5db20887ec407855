"""Bundled scenarios, importers, generators, the testbed and Mininet glue."""
