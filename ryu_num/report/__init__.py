"""Turns run files into plots, a page and CSV."""
