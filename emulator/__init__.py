"""SimPy devices, fault sources, scenarios and runs."""

from .events.calibration import Calibration, calibrate
from .outcomes import RunResult
from .pool.decoding import FileLostError, decode_file
from .pool.encoding import encode_file
from .pool.reading import read_pool
from .record import Record
from .run import run_scenario
from .scenario import Scenario
from .scenario_file import load_scenario

__all__ = [
    "Calibration",
    "FileLostError",
    "Record",
    "RunResult",
    "Scenario",
    "calibrate",
    "decode_file",
    "encode_file",
    "load_scenario",
    "read_pool",
    "run_scenario",
]
