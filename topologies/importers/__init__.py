"""Readers of other people's topology files. Each gives a Topology, which `conversion` makes a scenario."""
