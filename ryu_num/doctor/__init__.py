"""Checks for the usual reasons why nothing works. They only look, and change nothing."""
