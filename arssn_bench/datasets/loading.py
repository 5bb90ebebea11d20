"""This module loads a data set through the cache, or previews its shape without reading it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from arssn_bench.datasets import cache, limits
from arssn_bench.datasets.dataset import Dataset, announce
from arssn_bench.datasets.labels import LabelKind, listed
from arssn_bench.datasets.messages import NeedsOptions, Progress, counted, silent, without_password
from arssn_bench.datasets.named import download
from arssn_bench.datasets.named.registry import entry_for
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.recipe import Recipe, chosen_classes, published_parts, recipe_for, user_file
from arssn_bench.datasets.spec import DatasetSpec, count_held_out
from arssn_bench.errors import BenchError


def load(spec: DatasetSpec, *, labels: LabelKind = "classes", progress: Progress | None = None) -> Dataset:
    """Download and parse the set if that hasn't been done, and map it from the cache.

    `labels` says what the loss needs:

    - "classes" are exactly two, and become −1 and +1.
    - "numbers" stay as they are, unless the spec chooses two `classes`.
    - "either" means classes if there are two distinct labels, and otherwise numbers.
    - "many" means any number of classes, which are numbered from 0.
    """
    progress = progress or silent
    recipe = recipe_for(spec, labels, progress)
    paths = [*recipe.files, *recipe.test_files]
    fingerprints = [cache.fingerprint(path) for path in paths]
    hashes = {path: cache.file_sha256(path) for path in paths}

    def build(folder: Path) -> cache.Facts:
        from arssn_bench.datasets.building.build import build

        try:
            facts = build(folder, recipe, progress)
        except NeedsOptions as error:
            options = error.options | (error.for_classes if labels == "classes" else {})
            given = spec.model_dump(mode="json")
            not_yet_given = {key: value for key, value in options.items() if value != given.get(key)}
            raise NeedsOptions(error.cause, not_yet_given) from None
        for path, before in zip(paths, fingerprints, strict=True):
            if cache.fingerprint(path) != before:
                raise BenchError(f"{path} changed while it was being read. Try again once it is complete.")
        return facts

    cached = cache.get_or_build(recipe.cache_key(), [hashes[path] for path in paths], build, progress)
    for part, files in ((cached, recipe.files), (cached.test, recipe.test_files)):
        if part and part.facts.wrong_shape:
            download.report_wrong_shape(files[0], hashes[files[0]], part.facts.wrong_shape)
    dataset = _dataset(spec, recipe, cached, hashes)
    if cached.facts.not_two_classes and labels == "classes":
        raise NeedsOptions(cached.facts.not_two_classes, dataset.reading.for_classes)
    if recipe.entry is None:
        shape = f"{counted(len(dataset.labels), 'row')}, {counted(dataset.matrix.shape[1], 'feature')}"
        announce(dataset, paths[0], f"Read {paths[0].name}: {shape}", limits.check_width(dataset.matrix, paths[0]))
    if dataset.test:
        path = recipe.test_files[0] if recipe.test_files else None
        origin = f"Read {path.name}" if path else f"Held out of {spec.name}"
        announce(dataset.test, path, f"{origin}: {counted(len(dataset.test.labels), 'test row')}")
    return dataset


def _dataset(spec: DatasetSpec, recipe: Recipe, cached: cache.Cached, hashes: dict[Path, str]) -> Dataset:
    entry, facts = recipe.entry, cached.facts
    files = {path.name: hashes[path] for path in recipe.files}
    test_files = {path.name + " (test)" * (path.name in files): hashes[path] for path in recipe.test_files}
    dataset = Dataset(
        name=spec.name,
        matrix=cached.matrix,
        labels=cached.labels,
        data_hash=facts.stored.data_hash,
        kind="stand-in" if entry and entry.reader == "stand-in" else "real",
        paper_data=_is_paper_data(recipe, cached),
        description=_describe(spec, recipe, facts),
        files=files | test_files,
        reading=facts.reading or Reading(),
        scale=spec.scale,
    )
    if cached.test is None:
        return dataset
    test = replace(
        dataset,
        matrix=cached.test.matrix,
        labels=cached.test.labels,
        data_hash=cached.test.facts.stored.data_hash,
        paper_data=False,
        description=f"The test rows of {spec.name}",
        files=test_files or files,
        reading=cached.test.facts.reading or Reading(),
    )
    return replace(dataset, test=test)


def _is_paper_data(recipe: Recipe, cached: cache.Cached) -> bool:
    entry, spec = recipe.entry, recipe.spec
    if entry is None or not entry.in_paper or cached.facts.wrong_shape or spec.scale or spec.test_share:
        return False
    as_classes = recipe.labels == "either" or bool(np.all(np.abs(cached.labels) == 1))
    return as_classes and spec.classes == entry.classes and cached.matrix.shape == (entry.rows, entry.features)


def _describe(spec: DatasetSpec, recipe: Recipe, facts: cache.Facts) -> str:
    entry = recipe.entry
    if entry is None:
        parts = [f"The file {recipe.files[0].name}"]
    elif facts.wrong_shape:
        parts = [f"The file {recipe.files[0].name}, which does not have the shape of {entry.name}"]
    else:
        parts = [entry.description]
    if facts.label_source:
        parts.append(f"labels from {facts.label_source}")
    if spec.classes and not (entry and spec.classes == entry.classes):
        parts.append(f"here classes {listed(spec.classes[0])} against {listed(spec.classes[1])}")
    elif entry and entry.classes and not recipe.spec.classes:
        parts.append("here all of its classes")
    if spec.rows:
        parts.append(f"{facts.stored.rows:,} rows")
    if spec.features:
        parts.append(f"{facts.stored.features:,} features")
    preparation = spec.model_dump(include={"missing", "categories", "scale", "empty_columns"}, exclude_none=True)
    parts += [f"{key.replace('_', ' ')}: {value}" for key, value in preparation.items()]
    if facts.test:
        origin = f"of {recipe.test_files[0].name}" if recipe.test_files else f"held out ({spec.test})"
        parts.append(f"tested on {counted(facts.test.stored.rows, 'row')} {origin}")
    return "; ".join(parts)


@dataclass(frozen=True)
class Preview:
    """This holds the training rows' shape, with None for what is unknown, and the URLs of the files to download."""

    rows: int | None
    features: int | None
    nonzeros: int | None
    dense: bool | None
    downloads: tuple[str, ...]


def preview(spec: DatasetSpec, labels: LabelKind = "classes") -> Preview:
    """Return the expected shape without reading the data. `nonzeros` is an estimate.

    It raises `InputError` for an unknown name or a missing file.
    """
    for path in (spec.path, spec.test):
        if isinstance(path, Path):
            user_file(path)
    if spec.path is not None:
        return Preview(None, None, None, None, ())
    entry = entry_for(spec)
    absent = [part for part in published_parts(spec, entry) if not download.find_file(part)]
    urls = tuple(without_password(download.download_urls(part)[0]) for part in absent)
    features = min(spec.features or entry.features, entry.features)
    dense = spec.storage == "dense" if spec.storage else entry.dense
    if spec.empty_columns:
        return Preview(None, None, None, dense, urls)
    if chosen_classes(spec, entry, labels) != entry.classes:
        return Preview(None, features, None, dense, urls)
    rows = min(spec.rows or entry.rows, entry.rows)
    if spec.test_share:
        rows -= count_held_out(rows, spec.test_share, spec.name)
    if entry.nonzeros is None:
        return Preview(rows, features, rows * features, dense, urls)
    nonzeros = entry.nonzeros * rows // entry.rows if features == entry.features else None
    return Preview(rows, features, nonzeros, dense, urls)
