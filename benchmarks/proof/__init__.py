"""The simulated benchmarks of `fast`, beside the optimum and the alternatives."""
