"""A saved run: a folder with its scenario, its faults, its outcomes and its file."""

import gzip
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..codec import InputError
from ..codec.channel import Array
from .faults import FaultSource
from .faults.recorded import RecordedFaults, read_rows
from .files.text import unreadable, whole
from .scenario import Scenario
from .scenario_file import Changes, load_scenario

FORMAT, VERSION = "overshift-record", 1
INDEX, SCENARIO, FAULTS, BLOCKS = "record.json", "scenario.toml", "faults.csv", "blocks.csv"
INPUT, RECOVERED = "input.gz", "recovered"

MAX_INDEX = 2**20
MAX_INPUT = 2**30

_INDEX_KEYS = {"version": int, "blocks": int, "fault_rows": int, "complete": bool, "result": dict}


class Record:
    """Opens the folder that `--out` saved.

    `result` is the run's JSON. `complete` is false if the checker was lost on the way, and `blocks`
    then counts the blocks that were finished.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        index = _read_index(self.folder)
        self.result: dict[str, Any] = index["result"]
        self.complete: bool = index["complete"]
        self.blocks: int = index["blocks"]
        self._fault_rows: int = index["fault_rows"]

    def scenario(self, changes: Changes = ()) -> Scenario:
        """Return the run's scenario, with some keys changed."""
        return load_scenario(self.folder / SCENARIO, changes)

    def fault_source(self) -> FaultSource:
        """Return a source that plays the run's faults back."""
        return RecordedFaults(self.folder / FAULTS, self._fault_rows)

    def fault_rows(self) -> Iterator[Array]:
        """Yield the faults in pieces, as rows of block, trip, read, kind, count and detail."""
        return read_rows(self.folder / FAULTS, self._fault_rows)

    def content(self, scenario: Scenario) -> bytes | None:
        """Return the file that the run stored, if `scenario` still names it."""
        if (
            scenario.workload.file is None
            or scenario.workload.file != self.scenario().workload.file
        ):
            return None
        path = self.folder / INPUT
        try:
            with gzip.open(path) as file:
                pieces = [piece for _ in range(MAX_INPUT >> 20) if (piece := file.read(1 << 20))]
                if not file.read(1):
                    return b"".join(pieces)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            pass
        except OSError as error:
            raise unreadable(path, error) from error
        raise InputError(f"{path}: cut short or damaged; copy the record again")

    def blocks_for(self, scenario: Scenario, wanted: int) -> int:
        """Return how many blocks a replay can carry, and refuse one that it has no faults for."""
        recorded = self.scenario()
        own = recorded.device
        if scenario.device.kind != own.kind:
            raise InputError(f"device.kind: {self.folder} holds the faults of a {own.kind}")
        for key in ("coverage", "sampling"):
            if getattr(scenario.device, key, None) != getattr(own, key, None):
                raise InputError(f"device.{key}: {self.folder} fixes it; use `overshift run`")
        by_lot = own.kind == "nanopore" and (own.sampling == "random" or own.coverage % 1)
        if by_lot and scenario.seed != recorded.seed:
            raise InputError(f"seed: {self.folder} fixes each strand's copies; use `overshift run`")
        if self.complete and wanted > self.blocks:
            raise InputError(
                f"this replay needs {wanted:,} blocks, and {self.folder} holds the faults of "
                f"{self.blocks:,}; ask for fewer, or use `overshift run`"
            )
        return min(wanted, self.blocks)


def _read_index(folder: Path) -> dict[str, Any]:
    path = folder / INDEX
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; give the one that --out saved")
    if not path.is_file():
        raise InputError(f"{folder}: not a record, as it has no {INDEX}; save one with --out")
    text = whole(path, MAX_INDEX)
    try:
        index = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: cut short or damaged ({error}); copy it again") from None
    if not isinstance(index, dict) or index.get("format") != FORMAT:
        raise InputError(f"{path}: not an overshift record; save one with --out")
    if isinstance(version := index.get("version"), int) and version != VERSION:
        raise InputError(
            f"{path}: this overshift reads version {VERSION}, not {version}; upgrade it"
        )
    for key, kind in _INDEX_KEYS.items():
        if not isinstance(index.get(key), kind):
            raise InputError(f"{path}: {key} is missing or damaged; copy the record again")
    return index
