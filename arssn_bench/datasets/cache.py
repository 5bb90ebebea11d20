"""This module finds the data folder, and keeps parsed data sets in a cache inside it.

Each cache entry is a folder. It is built under another name and then renamed, so it appears whole or not at all.
"""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import platformdirs

from arssn_bench.datasets.messages import Progress
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.files import digest, write_text

# Raise this whenever the same input would be stored differently: layout, parsing or a generator.
FORMAT_VERSION = 1
# Raise this instead if only tables or arrays are read differently. Their entries are then checked against their files.
TABLES_VERSION = 2
TEST_FOLDER = "test"

# A file changed this recently could change again within the same tick of the file system's clock.
_SETTLING_SECONDS = 2.0


def data_folder() -> Path:
    """Return the folder for downloads and the cache.

    It is ARSSN_BENCH_DATA if that is set, else data/ in a git checkout, else the user's cache folder.
    """
    if chosen := os.environ.get("ARSSN_BENCH_DATA"):
        return Path(chosen).expanduser().absolute()
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / "pyproject.toml").is_file() and (checkout / "data").is_dir():
        return checkout / "data"
    return platformdirs.user_cache_path("arssn-bench")


@contextmanager
def exclusively(name: str, progress: Progress) -> Iterator[None]:
    """Hold the lock called `name`. The system releases it if the process is killed."""
    from filelock import FileLock, Timeout

    locks = data_folder() / "cache" / "locks"
    locks.mkdir(parents=True, exist_ok=True)
    lock = FileLock(locks / f"{name}.lock")
    try:
        held = lock.acquire(blocking=False)
    except Timeout:
        progress("Waiting for another process that is preparing the same data", 0, None)
        held = lock.acquire()
    with held:
        yield


@dataclass(frozen=True)
class StoredMatrix:
    """This describes a matrix in the cache. `data_hash` identifies its values and its labels."""

    rows: int
    features: int
    nonzeros: int
    dense: bool
    data_hash: str


@dataclass(frozen=True)
class Facts:
    """This records what was found out while a cache entry was built, so that later loads can report it too."""

    stored: StoredMatrix
    not_two_classes: str | None = None
    wrong_shape: str | None = None
    label_source: str | None = None
    reading: Reading | None = None  # None in the entries of the first release
    test: "Facts | None" = None
    tables_version: int = 0

    @property
    def needs_checking(self) -> bool:
        """Say whether the entry must be checked against its file, because tables and arrays are now read differently.

        Such entries are known by their `label_source`, since only tables and arrays have a choice of labels.
        """
        return self.label_source is not None and self.tables_version != TABLES_VERSION

    @property
    def matrices(self) -> list[StoredMatrix]:
        return [self.stored, *(self.test.matrices if self.test else [])]


@dataclass(frozen=True)
class Cached:
    """This is an open cache entry, whose matrix is memory-mapped. `test` holds its test rows, if it has any."""

    matrix: Any
    labels: np.ndarray
    facts: Facts
    test: "Cached | None"


def get_or_build(request: object, content: object, build: Callable[[Path], Facts], progress: Progress) -> Cached:
    """Return the cache entry for `request` and `content`, and call `build` to make it if it is not there.

    `request` says what was asked for, and `content` identifies what it is made from. `build` fills the folder that it
    is given. Building an entry removes the entries that the same request has for other content.
    """
    slot = digest(request)
    entry = data_folder() / "cache" / f"{slot}-v{FORMAT_VERSION}-{digest(content)}"
    if (cached := _open_if_whole(entry)) and not cached.facts.needs_checking:
        return cached
    with exclusively(slot, progress):
        if (cached := _open_if_whole(entry)) and not cached.facts.needs_checking:
            return cached
        unchecked = cached.facts.matrices if cached else None
        del cached  # Windows deletes no file that is mapped
        for outdated in set(entry.parent.glob(f"{slot}-*")) - ({entry} if unchecked else set()):
            shutil.rmtree(outdated, ignore_errors=True)
        staging = entry.with_name(f"{slot}-partial")
        try:
            staging.mkdir()
            facts = replace(build(staging), tables_version=TABLES_VERSION)
            write_text(staging / "facts.json", json.dumps(asdict(facts)))
            if facts.matrices == unchecked:
                (staging / "facts.json").replace(entry / "facts.json")
            else:
                shutil.rmtree(entry, ignore_errors=True)
                staging.rename(entry)
        except OSError as error:
            error.filename = error.filename or str(entry.parent)
            raise
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        return _open(entry)


def _open(folder: Path, fields: dict[str, Any] | None = None) -> Cached:
    """Open the cache entry in `folder`, with its test rows if it has any.

    The test rows have no facts.json of their own. Their facts are inside the training rows', and come in as `fields`.
    """
    if fields is None:
        fields = dict(json.loads((folder / "facts.json").read_bytes()))
    reading = Reading(**fields["reading"]) if fields.get("reading") else None
    test = _open(folder / TEST_FOLDER, fields["test"]) if fields.get("test") else None
    facts = Facts(
        **{**fields, "stored": StoredMatrix(**fields["stored"]), "reading": reading, "test": test and test.facts}
    )
    return Cached(*map_arrays(folder, facts.stored), facts, test)


def _open_if_whole(entry: Path) -> Cached | None:
    try:
        return _open(entry)
    except (OSError, ValueError, TypeError, KeyError):
        return None


def fingerprint(path: Path) -> list[int]:
    """Return the file's size, modification time, change time and inode, which together change with every write.

    The change time is included because, unlike the modification time, it can't be set back.
    """
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def file_sha256(path: Path) -> str:
    """Return the file's SHA-256, which is remembered on disk for as long as the file is untouched."""
    note = data_folder() / "cache" / "hashes" / digest(os.fspath(path.resolve()))
    before = fingerprint(path)
    with suppress(OSError, ValueError, TypeError):
        noted_fingerprint, sha256 = json.loads(note.read_bytes())
        if noted_fingerprint == before:
            return sha256
    settled = time.time() - path.stat().st_ctime > _SETTLING_SECONDS
    with path.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    if settled and fingerprint(path) == before:
        with suppress(OSError):  # the note only saves time, and a read-only data folder must still work
            write_text(note, json.dumps([before, sha256]))
    return sha256


def map_arrays(folder: Path, stored: StoredMatrix, mode: Literal["r", "r+"] = "r") -> tuple[Any, np.ndarray]:
    """Return the matrix in `folder`, memory-mapped as a dense or CSR array, and a copy of its labels.

    Raise ValueError if a file's size does not agree with `stored`.
    """

    def mapped(name: str, dtype: type, count: int) -> np.ndarray:
        array = np.asarray(np.memmap(folder / name, dtype, mode=mode))
        if array.size != count:
            raise ValueError(f"{folder / name} has the wrong size")
        return array

    shape = stored.rows, stored.features
    labels = mapped("labels", np.float64, stored.rows).copy()
    if stored.dense:
        return mapped("dense", np.float64, stored.rows * stored.features).reshape(shape), labels

    from scipy.sparse import csr_array

    # The constructor would copy the indices to match the type of 64-bit offsets.
    matrix = csr_array(shape)
    matrix.data = mapped("values", np.float64, stored.nonzeros)
    matrix.indices = mapped("indices", np.int32, stored.nonzeros)
    matrix.indptr = mapped("offsets", offset_type(stored.nonzeros), stored.rows + 1)
    matrix.has_canonical_format = True
    return matrix, labels


def offset_type(nonzeros: int) -> type:
    return np.int32 if nonzeros <= np.iinfo(np.int32).max else np.int64
