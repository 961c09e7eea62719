"""RTL, its benches and proofs, and the Python that drives the tools."""

from .loop.checker import SimulatedChecker

__all__ = ["SimulatedChecker"]
