"""Small scenarios for the tests of studies."""

from overshift.emulator import load_scenario

# Short blocks and no search keep every test quick.
SMALL = {"code.k": 32, "code.check_bits": 8, "code.search": False}
SMALL_FLAGS = [part for key, value in SMALL.items() for part in ("--set", f"{key}={value}")]


def small(name="racetrack", **changes):
    """Load a shipped scenario; `code__t=1` sets `code.t`."""
    return load_scenario(name, SMALL | {key.replace("__", "."): v for key, v in changes.items()})
