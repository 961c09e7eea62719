"""SimPy devices, fault sources, scenarios and runs."""

from .events.calibration import Calibration, calibrate
from .outcomes import RunResult
from .record import Record
from .run import run_scenario
from .scenario import Scenario
from .scenario_file import load_scenario

__all__ = [
    "Calibration",
    "Record",
    "RunResult",
    "Scenario",
    "calibrate",
    "load_scenario",
    "run_scenario",
]
