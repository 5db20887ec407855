"""A fluid model that runs the live system's algorithm code, and the central optimum to compare it with."""
