"""The controller's I/O: OpenFlow connections, the clock, threads and the machine's own shapers."""
