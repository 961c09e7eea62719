"""RTL, its benches and proofs, and the Python that drives the tools."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .loop.checker import SimulatedChecker

__all__ = ["SimulatedChecker"]


def __getattr__(name: str) -> Any:
    # Every simulation imports this package, and starts much sooner without NumPy.
    if name != "SimulatedChecker":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .loop.checker import SimulatedChecker

    return SimulatedChecker
