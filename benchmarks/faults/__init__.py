"""Faults on real switches: how soon each is dealt with, and a soak that mixes them."""
