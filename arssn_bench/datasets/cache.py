"""The data folder, and the parsed sets in it. An entry is a folder that appears whole, by a rename, or not at all."""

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
TABLES_VERSION = 1
TEST_FOLDER = "test"

# A file changed this recently could change again within the same tick of the file system's clock.
_SETTLING_SECONDS = 2.0


def data_folder() -> Path:
    """ARSSN_BENCH_DATA if it is set, else data/ in a checkout, else the user's cache folder."""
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
class Stored:
    rows: int
    features: int
    nonzeros: int
    dense: bool
    data_hash: str


@dataclass(frozen=True)
class Facts:
    """What building an entry found out, kept so that a cached load can say the same."""

    stored: Stored
    not_two_classes: str | None = None
    wrong_shape: str | None = None
    label_source: str | None = None
    reading: Reading | None = None  # None in the entries of the first release
    test: "Facts | None" = None
    tables_version: int = 0

    @property
    def needs_checking(self) -> bool:
        """Only tables and arrays have a choice of labels."""
        return self.label_source is not None and self.tables_version != TABLES_VERSION

    @property
    def matrices(self) -> list[Stored]:
        return [self.stored, *(self.test.matrices if self.test else [])]


@dataclass(frozen=True)
class Cached:
    matrix: Any
    labels: np.ndarray
    facts: Facts
    test: "Cached | None"


def get_or_build(request: object, content: object, build: Callable[[Path], Facts], progress: Progress) -> Cached:
    """The entry for `request`, made from `content`. Building it removes that request's entries for other content."""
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
    """The test rows' facts are among those of the training rows, and are passed as `fields`."""
    if fields is None:
        fields = dict(json.loads((folder / "facts.json").read_bytes()))
    reading = Reading(**fields["reading"]) if fields.get("reading") else None
    test = _open(folder / TEST_FOLDER, fields["test"]) if fields.get("test") else None
    facts = Facts(**{**fields, "stored": Stored(**fields["stored"]), "reading": reading, "test": test and test.facts})
    return Cached(*map_arrays(folder, facts.stored), facts, test)


def _open_if_whole(entry: Path) -> Cached | None:
    try:
        return _open(entry)
    except (OSError, ValueError, TypeError, KeyError):
        return None


def fingerprint(path: Path) -> list[int]:
    """Changes with every write: unlike the modification time, the change time can't be set back."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def file_sha256(path: Path) -> str:
    """The file's SHA-256, remembered for as long as the file is untouched."""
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


def map_arrays(folder: Path, stored: Stored, mode: Literal["r", "r+"] = "r") -> tuple[Any, np.ndarray]:
    """The matrix, mapped, and the labels. Raises ValueError if a file has the wrong size."""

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
