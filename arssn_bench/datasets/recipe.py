"""This module finds the files that a data set is made from, and downloads them if need be."""

from dataclasses import dataclass
from pathlib import Path

from arssn_bench.datasets.labels import Classes, LabelKind
from arssn_bench.datasets.messages import Progress
from arssn_bench.datasets.named import download, pictures
from arssn_bench.datasets.named.registry import Entry, entry_for
from arssn_bench.datasets.spec import PUBLISHED, DatasetSpec
from arssn_bench.errors import InputError


@dataclass(frozen=True)
class Recipe:
    """This holds all that decides the content of a cache entry: the options, the files and the kind of labels."""

    spec: DatasetSpec
    entry: Entry | None  # None for a user's file
    files: list[Path]
    test_files: list[Path]
    labels: LabelKind  # never "classes", which is stored as "either" is

    @property
    def where(self) -> object:
        return self.files[0] if self.files else self.spec.name

    def cache_key(self) -> list[object]:
        options = self.spec.cache_key() | ({} if self.labels == "either" else {"labels": self.labels})
        return [self.entry.name if self.entry else str(self.files[0]), options]


def recipe_for(spec: DatasetSpec, labels: LabelKind, progress: Progress) -> Recipe:
    labels = "either" if labels == "classes" or (labels == "numbers" and spec.classes) else labels
    entry = None if spec.path else entry_for(spec)
    test_files = []
    if isinstance(spec.test, Path):
        test_files = [user_file(spec.test)]  # a slip shows before any download
        spec = spec.model_copy(update={"test": test_files[0]})
    if entry is None:
        assert spec.path is not None
        return Recipe(spec, None, [user_file(spec.path)], test_files, labels)
    if entry.reader == "fashion":
        files = pictures.require_files(entry, pictures.TRAINING_FILES)
        published = pictures.require_files(entry, pictures.TEST_FILES) if spec.test == PUBLISHED else []
    else:
        paths = [download.ensure_file(part, progress) for part in published_parts(spec, entry)]
        files, published = paths[:1], paths[1:]
    return Recipe(_with_defaults(spec, entry, labels), entry, files, test_files or published, labels)


def chosen_classes(spec: DatasetSpec, entry: Entry, labels: LabelKind) -> Classes | None:
    """Return the two classes to keep, or None for all.

    Unless the spec chooses them, they are the named set's usual two, or all for a loss that takes many.
    """
    return spec.classes or (None if labels == "many" else entry.classes)


def _with_defaults(spec: DatasetSpec, entry: Entry, labels: LabelKind) -> DatasetSpec:
    """Return the spec in one standard spelling, so that a subset has one cache entry whatever it is called."""
    classes = chosen_classes(spec, entry, labels)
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
    """List the files that the spec needs from a publisher's server: the set's own, and perhaps its test file."""
    return [] if not entry.url else [entry, entry.test_part()] if spec.test == PUBLISHED else [entry]


def availability(entry: Entry) -> str:
    if entry.url:
        return "here" if download.find_file(entry) else "to download"
    if entry.reader == "fashion":
        return "here" if pictures.find_files(pictures.TRAINING_FILES) else "to install"
    return "generated" if entry.reader == "stand-in" else "here"
