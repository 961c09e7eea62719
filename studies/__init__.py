"""Sweeps, estimates of rare errors, code selection and reports."""

from .estimator import Estimate, estimate
from .reports import write_report
from .results import Point, Results, read_results
from .selection import Design, design
from .sweeps import sweep

__all__ = [
    "Design",
    "Estimate",
    "Point",
    "Results",
    "design",
    "estimate",
    "read_results",
    "sweep",
    "write_report",
]
