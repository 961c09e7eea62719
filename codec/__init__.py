"""The ℓ-symbol read channel, the reference checker and the codes."""

from .channel import read_vector, stitch
from .checker import Beats, Checker, PythonChecker, Streams
from .errors import CheckerError, DecodeError, InputError, MissingToolError

__all__ = [
    "Beats",
    "Checker",
    "CheckerError",
    "DecodeError",
    "InputError",
    "MissingToolError",
    "PythonChecker",
    "Streams",
    "read_vector",
    "stitch",
]
