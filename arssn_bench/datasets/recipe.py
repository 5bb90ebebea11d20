"""From a spec to all that decides its cache entry: the options, and the files, downloaded if need be."""

from dataclasses import dataclass
from pathlib import Path

from arssn_bench.datasets.messages import Progress
from arssn_bench.datasets.named import download, pictures
from arssn_bench.datasets.named.registry import Entry, entry_for
from arssn_bench.datasets.spec import PUBLISHED, DatasetSpec
from arssn_bench.errors import InputError


@dataclass(frozen=True)
class Recipe:
    spec: DatasetSpec
    entry: Entry | None  # None for a user's file
    files: list[Path]
    test_files: list[Path]
    keeps_numbers: bool  # even two labels stay as they are

    @property
    def where(self) -> object:
        return self.files[0] if self.files else self.spec.name

    def cache_key(self) -> list[object]:
        options = self.spec.cache_key() | ({"labels": "numbers"} if self.keeps_numbers else {})
        return [self.entry.name if self.entry else str(self.files[0]), options]


def recipe_for(spec: DatasetSpec, keeps_numbers: bool, progress: Progress) -> Recipe:
    entry = None if spec.path else entry_for(spec)
    test_files = []
    if isinstance(spec.test, Path):
        test_files = [user_file(spec.test)]  # a slip shows before any download
        spec = spec.model_copy(update={"test": test_files[0]})
    if entry is None:
        assert spec.path is not None
        return Recipe(spec, None, [user_file(spec.path)], test_files, keeps_numbers)
    if entry.reader == "fashion":
        files = pictures.require_files(entry, pictures.TRAINING_FILES)
        published = pictures.require_files(entry, pictures.TEST_FILES) if spec.test == PUBLISHED else []
    else:
        paths = [download.ensure_file(part, progress) for part in published_parts(spec, entry)]
        files, published = paths[:1], paths[1:]
    return Recipe(_with_defaults(spec, entry), entry, files, test_files or published, keeps_numbers)


def _with_defaults(spec: DatasetSpec, entry: Entry) -> DatasetSpec:
    """The same subset in one spelling, so that it has one cache entry whatever it is called."""
    classes = spec.classes or entry.classes
    rows = spec.rows
    if classes == entry.classes or entry.reader == "stand-in" or entry.first_rows_only:
        rows = rows if rows and rows < entry.rows else entry.rows if entry.first_rows_only else None
    features = spec.features if spec.features and spec.features < entry.features else None
    storage = None if (spec.storage == "dense") == entry.dense else spec.storage
    subset = {"rows": rows, "classes": classes, "features": features, "storage": storage}
    return spec.model_copy(update={"name": entry.name, "source": None, **subset})


def user_file(path: Path) -> Path:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a data file.")
    if not path.exists():
        raise InputError(f"{path}: there is no such file.")
    if not path.is_file():
        raise InputError(f"{path}: this is a pipe or a device. Save the data to a file first.")
    return path.absolute()


def published_parts(spec: DatasetSpec, entry: Entry) -> list[Entry]:
    """What comes from a publisher's server."""
    return [] if not entry.url else [entry, entry.test_part()] if spec.test == PUBLISHED else [entry]


def availability(entry: Entry) -> str:
    if entry.url:
        return "here" if download.find_file(entry) else "to download"
    if entry.reader == "fashion":
        return "here" if pictures.find_files(pictures.TRAINING_FILES) else "to install"
    return "generated" if entry.reader == "stand-in" else "here"
