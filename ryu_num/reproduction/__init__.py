"""The experiments of the paper's sections 7 and 8.2."""
