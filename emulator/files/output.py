"""Outputs that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...codec.errors import InputError


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it to `path` if all goes well.

    The caller makes a file or a folder there. Missing parent folders are made.
    """
    if path.exists() and not (path.is_file() or path.is_dir()):
        with worded(path):
            yield path  # a pipe or a device cannot be replaced
        return
    target = path.resolve()
    scratch = target.with_name(f".{os.getpid()}.part.{target.name}")
    try:
        with worded(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            _move(scratch, target)
    finally:
        _remove(scratch)


@contextmanager
def worded(path: Path) -> Iterator[None]:
    """Turn a failure to write into one line that names `path`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror or error}); free space or pick another path"
        ) from error


def _move(scratch: Path, target: Path) -> None:
    if scratch.is_dir() and target.is_dir():
        old = target.with_name(f".{os.getpid()}.old.{target.name}")
        target.replace(old)
        scratch.replace(target)
        _remove(old)
    else:
        scratch.replace(target)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    elif path.exists():
        path.unlink()


def refuse_overwrite(output: Path, *inputs: Path) -> None:
    """Refuse an output path that is one of the job's own inputs."""
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output}: this is also an input; pick another output path")
