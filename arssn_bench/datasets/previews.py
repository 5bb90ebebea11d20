"""What can be said of a data set without reading it."""

from dataclasses import dataclass
from pathlib import Path

from arssn_bench.datasets.held_out.share import count_held_out
from arssn_bench.datasets.named.registry import entry_for
from arssn_bench.datasets.remote import download
from arssn_bench.datasets.remote.urls import download_url, without_password
from arssn_bench.datasets.sources import published_parts, user_file
from arssn_bench.datasets.spec import DatasetSpec


@dataclass(frozen=True)
class Preview:
    """The training rows' shape, where None stands for unknown, and the addresses of the files that are not here."""

    rows: int | None
    features: int | None
    nonzeros: int | None
    dense: bool | None
    downloads: tuple[str, ...]


def preview(spec: DatasetSpec) -> Preview:
    """The expected shape, with `nonzeros` an estimate. Raises InputError for an unknown name or a missing file."""
    for path in (spec.path, spec.test):
        if isinstance(path, Path):
            user_file(path)
    if spec.path is not None:
        return Preview(None, None, None, None, ())
    entry = entry_for(spec)
    absent = [part for part in published_parts(spec, entry) if not download.find_file(part)]
    urls = tuple(without_password(download_url(part)) for part in absent)
    features = min(spec.features or entry.features, entry.features)
    dense = spec.storage == "dense" if spec.storage else entry.dense
    if spec.empty_columns:
        return Preview(None, None, None, dense, urls)
    if spec.classes not in (None, entry.classes):
        return Preview(None, features, None, dense, urls)
    rows = min(spec.rows or entry.rows, entry.rows)
    if spec.test_share:
        rows -= count_held_out(rows, spec.test_share, spec.name)
    if entry.nonzeros is None:
        return Preview(rows, features, rows * features, dense, urls)
    nonzeros = entry.nonzeros * rows // entry.rows if features == entry.features else None
    return Preview(rows, features, nonzeros, dense, urls)
