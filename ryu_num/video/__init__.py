"""The video demo: real players watch a real stream through the testbed, with agents and without."""
