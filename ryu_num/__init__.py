"""Share a network's bandwidth by what it is worth to each flow."""

__version__ = "0.1.0"
