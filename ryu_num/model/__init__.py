"""Networks, flows, utilities, units and the scenario file."""
