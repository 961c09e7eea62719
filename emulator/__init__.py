"""SimPy devices, fault sources, scenarios and runs."""

from .outcomes import RunResult
from .record import Record
from .run import run_scenario
from .scenario import Scenario
from .scenario_file import load_scenario

__all__ = ["Record", "RunResult", "Scenario", "load_scenario", "run_scenario"]
