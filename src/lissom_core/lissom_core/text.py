"""Read and write users' text files."""

import codecs
import os
import tempfile
from pathlib import Path

from lissom_core.errors import InputError


def read_text(path: Path, size_limit: int) -> str:
    """Decode a file of at most `size_limit` bytes, going by its byte-order mark.

    Raises:
        InputError: if it cannot be read or is too large.
    """
    try:
        with path.open("rb") as stream:
            data = stream.read(size_limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > size_limit:
        raise InputError(f"{path}: is larger than the limit of {size_limit:,} bytes.")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def write_text(path: Path, text: str) -> None:
    """Replace a file whole, or leave it as it was.

    Raises:
        InputError: if it cannot be written.
    """
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / "draft"
            draft.write_text(text, encoding="utf-8")
            os.replace(draft, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
