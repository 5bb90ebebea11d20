"""Loading a data set: its files, its cache entry, and what is said about it."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from arssn_bench.datasets.advice import NeedsOptions, counted
from arssn_bench.datasets.dataset import Dataset
from arssn_bench.datasets.named.registry import Entry, entry_for
from arssn_bench.datasets.progress import Progress, silent
from arssn_bench.datasets.readers.labels import listed
from arssn_bench.datasets.readers.reading import Reading
from arssn_bench.datasets.remote import download
from arssn_bench.datasets.sources import gather_files
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.datasets.store import cache
from arssn_bench.datasets.store.recipe import Recipe
from arssn_bench.datasets.summary import announce, announce_test
from arssn_bench.datasets.width_and_scale import check_width
from arssn_bench.errors import BenchError

LabelKind = Literal["classes", "numbers", "either"]

_log = logging.getLogger("arssn_bench")


def load(spec: DatasetSpec, *, labels: LabelKind = "classes", progress: Progress | None = None) -> Dataset:
    """Download and parse the set if that hasn't been done, and map it from the cache.

    `labels` are two "classes", which become −1 and +1; or "numbers", which stay as they are unless the set has
    `classes`; or "either", which is classes if there are two.
    """
    progress = progress or silent
    recipe = _recipe(spec, labels, progress)
    paths = [*recipe.files, *recipe.test_files]
    fingerprints = [cache.fingerprint(path) for path in paths]
    hashes = {path: cache.file_sha256(path) for path in paths}

    def build(folder: Path) -> cache.Facts:
        from arssn_bench.datasets.store.building import build

        try:
            facts = build(folder, recipe, progress)
        except NeedsOptions as error:
            options = error.options | (error.for_classes if labels == "classes" else {})
            raise NeedsOptions(error.cause, spec.not_yet_given(options)) from None
        for path, before in zip(paths, fingerprints, strict=True):
            if cache.fingerprint(path) != before:
                raise BenchError(f"{path} changed while it was being read. Try again once it is complete.")
        return facts

    cached = cache.get_or_build(recipe.cache_key(), [hashes[path] for path in paths], build, progress)
    for part, files in ((cached, recipe.files), (cached.test, recipe.test_files)):
        if part and part.facts.wrong_shape:
            _report_wrong_shape(files[0], hashes[files[0]], part.facts.wrong_shape)
    dataset = _dataset(spec, recipe, cached, hashes)
    if cached.facts.not_two_classes and labels == "classes":
        raise NeedsOptions(cached.facts.not_two_classes, dataset.reading.for_classes)
    if recipe.entry is None:
        check_width(dataset, paths[0])
        announce(dataset, paths[0])
    if dataset.test:
        announce_test(dataset.test, recipe.test_files[0] if recipe.test_files else None)
    return dataset


def _recipe(spec: DatasetSpec, labels: LabelKind, progress: Progress) -> Recipe:
    entry = None if spec.path else entry_for(spec)
    files, test_files = gather_files(spec, entry, progress)
    if entry is not None:
        spec = _with_defaults(spec, entry)
    if isinstance(spec.test, Path):
        spec = spec.model_copy(update={"test": test_files[0]})
    return Recipe(spec, entry, files, test_files, keeps_numbers=labels == "numbers" and not spec.classes)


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
    as_classes = not recipe.keeps_numbers or bool(np.all(np.abs(cached.labels) == 1))
    return as_classes and spec.classes == entry.classes and cached.matrix.shape == (entry.rows, entry.features)


def _report_wrong_shape(path: Path, sha256: str, wrong_shape: str) -> None:
    if download.came_from_origin(sha256):
        raise BenchError(
            f"{path} came from its publisher with the wrong shape: {wrong_shape}. "
            "Delete it to download it again, or use it as it is by giving its path."
        )
    _log.warning("%s has the wrong shape: %s. It is used, but not as the published data.", path, wrong_shape)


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
