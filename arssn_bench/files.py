"""These helpers write files so that a crash never leaves half of one, and make users' text safe to store."""

import errno
import hashlib
import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

IN_USE = "can't be replaced, probably because another program has it open"

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


class FileInUse(PermissionError):
    """A file can't be replaced. On Windows that is so for as long as a viewer or a spreadsheet has it open."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which is flushed and renamed to `path` only if the block succeeds.

    Raises `FileInUse` if the file at `path` can't be replaced, unless it already has the new content.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        _rename(partial, path)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def _rename(partial: Path, path: Path) -> None:
    try:
        partial.replace(path)
    except PermissionError as error:
        if not path.is_file():
            raise
        with suppress(OSError):
            if path.read_bytes() == partial.read_bytes():
                return
        raise FileInUse(errno.EACCES, f"{IN_USE}. Close it there, and try again", str(path)) from error


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def shipped(name: str) -> Path:
    """Return the path of a file or folder that is distributed with the package.

    An installed wheel has it inside the package's folder, and a git checkout has it beside that folder.
    """
    package = Path(__file__).parent
    return package / name if (package / name).exists() else package.parent / name


def digest(value: object) -> str:
    """Return a stable hash, of 16 hexadecimal digits, of any value that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def slug(text: str) -> str:
    """Return a form of `text` that is safe in a file name.

    If the text had to be changed, a short hash of the original is added, so that different texts get different names.
    """
    plain = re.sub(r"[^a-z0-9_.-]+", "-", text.lower()).strip("-.")[:48]
    return plain if plain and plain == text else f"{plain}-{digest(text)[:6]}".lstrip("-")


def to_cell(text: str) -> str:
    """Return `text` as a CSV cell that a spreadsheet won't take for a formula.

    An apostrophe is put in front where one is needed. `from_cell` takes it off again.
    """
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell
