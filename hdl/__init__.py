"""RTL, its benches and proofs, and the Python that drives the tools."""
