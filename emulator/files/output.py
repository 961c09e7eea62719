"""Outputs that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...codec.errors import InputError


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it to `path` if all goes well.

    The caller makes a file there. Missing parent folders are made.
    """
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give the name of a file to write")
    with worded(path):
        if path.exists() and not path.is_file():
            yield path  # a pipe or a device cannot be replaced
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".{os.getpid()}.part.{target.name[-100:]}")
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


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


def refuse_overwrite(output: Path, *inputs: Path) -> None:
    """Refuse an output path that is one of the job's own inputs."""
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output}: this is also an input; pick another output path")
