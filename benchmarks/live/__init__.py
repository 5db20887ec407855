"""Benchmarks on real Open vSwitch, measured at the receivers. docs/live-benchmarks.md gives the methods."""
