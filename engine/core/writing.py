"""Writes a file so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from pathlib import Path

from .mistakes import StudyError


def write_whole(path: Path, data: bytes) -> None:
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(data)
            return
        target = path.resolve()
        draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as problem:
        raise StudyError(f"cannot write the file: {problem.strerror or problem}.", str(path)) from None
