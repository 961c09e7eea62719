"""Simulated RTL as the checker of a run."""
