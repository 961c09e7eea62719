"""What runs on a controller or a board, and the host end of the serial link."""

from .firmware import FirmwareBoard
from .serial_checker import SerialChecker

__all__ = ["FirmwareBoard", "SerialChecker"]
