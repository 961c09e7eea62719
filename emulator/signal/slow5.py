"""Reading BLOW5, and reading and writing its text form, SLOW5.

pyslow5 crashes on a bad header, and ends quietly at a bad record as if the file did. So a BLOW5
file is first read through in a process of its own, and SLOW5 is read as the other text files are.
"""

import errno
import logging
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...codec.channel import Array
from ...codec.errors import InputError
from ..files.table import number
from ..files.text import lines
from .recording import Digitiser, RawRead, Recording, Samples, Write, checked

_CALIBRATION = ("digitisation", "range", "offset", "sampling_rate")
_COLUMNS = ("read_id", *_CALIBRATION, "len_raw_signal", "raw_signal")
_COUNT = "import sys, pyslow5; print(sum(1 for _ in pyslow5.Open(sys.argv[1], 'r').seq_reads()))"
_COMPLAINT = re.compile(r"ERROR\](?:\x1b\[[\d;]*m|:)? ?([^.\x1b\n]*)")


@contextmanager
def open_blow5(path: Path) -> Iterator[Recording]:
    """Open a BLOW5 file, whatever its name, once it is known to be whole."""
    import pyslow5

    with tempfile.TemporaryDirectory() as folder:
        alias = path.resolve()
        if alias.suffix != ".blow5" or not str(alias).isascii():  # the library goes by the name
            alias = Path(folder, "signal.blow5")
            alias.symlink_to(path.resolve())
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _COUNT, alias], capture_output=True, errors="replace"
        )
        complaint = _COMPLAINT.search(trial.stderr)
        if trial.returncode or complaint:
            cause = f" ({complaint[1].strip()})" if complaint else ""
            raise InputError(
                f"{path}: the BLOW5 data is cut short or damaged{cause}; copy it again"
            )
        file = pyslow5.Open(str(alias), "r")
        try:
            header = {key: str(value or "") for key, value in file.get_all_headers().items()}
            reads = (
                RawRead(r["read_id"], r["signal"], Digitiser(*(r[key] for key in _CALIBRATION)))
                for r in file.seq_reads()
            )
            yield Recording(header, int(trial.stdout), (checked(read, path) for read in reads))
        finally:
            file.close()


@contextmanager
def open_slow5(path: Path) -> Iterator[Recording]:
    """Open a SLOW5 file. The header is that of its first read group."""
    text = lines(path)
    header = {}
    for line, content in text:
        key, *values = (field.strip() for field in content.split("\t"))
        if key.lower() == "#read_id":
            names = ["read_id", *(value.lower() for value in values)]
            if missing := [name for name in _COLUMNS if name not in names]:
                raise InputError(f"{path}:{line}: no {missing[0]} column; export the file again")
            columns = [names.index(name) for name in _COLUMNS]
            reads = (_parse(path, *row, columns) for row in text if not row[1].startswith("#"))
            yield Recording(header, None, reads)
            return
        if key.startswith("@"):
            header[key[1:].lower()] = values[0] if values and values[0] != "." else ""
        elif not key.startswith("#"):
            break
    raise InputError(f"{path}: no tab-separated #read_id header; give a BLOW5, SLOW5 or POD5 file")


def _parse(path: Path, line: int, content: str, columns: list[int]) -> RawRead:
    fields = content.split("\t")
    if len(fields) == max(columns) == columns[-1] and fields[columns[-2]] == "0":
        fields.append("")  # a read of no samples
    if len(fields) <= max(columns):
        raise InputError(f"{path}:{line}: too few fields; is the file cut short?")
    name, *figures, samples = (fields[column].strip(' "') for column in columns)
    *digitiser, length = (
        number(figure, path, line, what)
        for figure, what in zip(figures, _COLUMNS[1:], strict=False)
    )
    raw = np.empty(0, np.int16)
    try:
        if samples.strip("."):
            raw = np.loadtxt([samples], np.int16, comments=None, delimiter=",", ndmin=1)
    except ValueError:
        raise InputError(
            f"{path}:{line}: raw_signal must be 16-bit integers and commas; is the file cut short?"
        ) from None
    if len(raw) != length:
        raise InputError(
            f"{path}:{line}: {len(raw):,} samples, but len_raw_signal is {length:,.0f}; "
            "is the file cut short?"
        )
    return checked(RawRead(name, raw, Digitiser(*digitiser)), f"{path}:{line}")


@contextmanager
def write_slow5(path: Path, header: dict[str, str], digitiser: Digitiser) -> Iterator[Write]:
    """Write SLOW5. Raises `OSError` if not all of it arrives."""
    import pyslow5

    path.touch()  # the library would crash where this raises
    file = pyslow5.Open(str(path), "w")
    record = {"read_group": 0, **dict(zip(_CALIBRATION, map(float, digitiser), strict=True))}
    full = OSError(errno.ENOSPC, "not all of it was written")

    def write(names: Sequence[str], samples: Samples, starts: Array) -> None:
        with _silenced():
            for name, raw in zip(names, np.split(samples, starts[1:-1]), strict=False):
                fields = {**record, "read_id": name, "len_raw_signal": len(raw), "signal": raw}
                if file.write_record(fields) < 0:
                    raise full

    try:
        file.write_header(header)
        yield write
    finally:
        with _silenced():
            file.close()
    with path.open("rb") as written:
        written.seek(max(path.stat().st_size - 1, 0))
        if written.read() != b"\n":
            raise full


@contextmanager
def _silenced() -> Iterator[None]:
    """Keep the library's own account of a full disk off the terminal."""
    logger = logging.getLogger("pyslow5")
    was, logger.disabled = logger.disabled, True
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)
        logger.disabled = was
