"""Faults: what they are, where they come from, and what they do to reads."""

from .model import READ_TRIP, Faults, FaultSource, Kind, Rates, Trips

__all__ = ["READ_TRIP", "FaultSource", "Faults", "Kind", "Rates", "Trips"]
