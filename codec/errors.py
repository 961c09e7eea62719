"""The errors that every part of overshift raises. Each message is one line for a person."""


class DecodeError(Exception):
    """The reads do not lead to a word that the code accepts."""


class InputError(ValueError):
    """A file, key or parameter is wrong. The message names it and the remedy."""


class MissingToolError(RuntimeError):
    """A program that the job needs is not installed. The message says how to get it."""


class CheckerError(RuntimeError):
    """A hardware checker stopped answering, or broke its protocol, in the middle of a job."""
