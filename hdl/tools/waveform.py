"""Saving the waveform of a failure from a scratch folder."""

import shutil
from pathlib import Path

from ...codec.errors import InputError


def keep_waveform(dump: Path, target: Path) -> str | None:
    """Copy a waveform, whole or not at all, and return its new path; None if there is none."""
    if not dump.is_file() or not dump.stat().st_size:
        return None
    draft = target.with_name(f".{target.name}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            shutil.copyfile(dump, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{target}: the design failed, and its waveform cannot be written here "
            f"({error.strerror}); pick another folder with --waves"
        ) from error
    return str(target)
