"""This module guards the output folder of `arssn-bench theory`, so that a user's own files are not overwritten.

The hash of each file that is written is recorded. A file that does not match its record is taken to be the user's.
"""

import hashlib
import json
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from arssn_bench.errors import InputError
from arssn_bench.files import replacing, write_text

FORMAT_VERSION = 1
RECORD = "theory.json"


class TheoryFolder:
    def __init__(self, path: Path, *, force: bool = False) -> None:
        self.path, self._force = path, force
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. --out must name a folder")
        self._files = self._recorded_files()

    def claim(self, names: Iterable[str]) -> None:
        """Raise InputError if any of the named files can't or mustn't be written, and create the folder.

        Call this before the studies run, so that the failure does not come after the work.
        """
        for name in names:
            self._refuse_if_not_ours(name)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path).close()
        except OSError as error:
            raise InputError(f"can't write to {self.path}: {error.strerror}") from error

    def store(self, name: str, content: bytes, made_with: dict[str, Any]) -> None:
        self._refuse_if_not_ours(name)
        path, entry = self.path / name, {"sha256": _sha256(content), **made_with}
        # Both contents are on record while the file changes, so that a kill between the writes disowns neither.
        if path.exists() and self._is_ours(name):
            self._record(name, entry | {"replaces": _sha256(path.read_bytes())})
        else:
            self._record(name, entry)
        with replacing(path) as partial:
            partial.write_bytes(content)
        self._record(name, entry)

    def _is_ours(self, name: str) -> bool:
        entry = self._files.get(name, {})
        return _sha256((self.path / name).read_bytes()) in (entry.get("sha256"), entry.get("replaces"))

    def _refuse_if_not_ours(self, name: str) -> None:
        path = self.path / name
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file must go. Choose another --out")
        if path.exists() and not self._force and not self._is_ours(name):
            raise _in_the_way(path)

    def _record(self, name: str, entry: dict[str, Any]) -> None:
        self._files[name] = entry
        record = {"format_version": FORMAT_VERSION, "files": self._files}
        write_text(self.path / RECORD, json.dumps(record, indent=1, sort_keys=True) + "\n")

    def _recorded_files(self) -> dict[str, dict[str, Any]]:
        path = self.path / RECORD
        if not path.exists():
            return {}
        try:
            record = json.loads(path.read_bytes())
            newer = record["format_version"] > FORMAT_VERSION
            files = {} if newer else {name: dict(entry) for name, entry in record["files"].items()}
        except (ValueError, LookupError, TypeError, AttributeError):
            if self._force:
                return {}
            raise _in_the_way(path) from None
        if newer and not self._force:
            raise InputError(f"{path}: format {record['format_version']} needs a newer arssn-bench")
        return files


def _in_the_way(path: Path) -> InputError:
    return InputError(f"{path} is not as arssn-bench wrote it. Choose another --out, or overwrite it with --force")


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
