"""This module defines a loaded data set, and describes it to the user so that a wrong guess shows early."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from arssn_bench.datasets.labels import MOST_CLASSES
from arssn_bench.datasets.messages import counted, option, some_of
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.scaling import column_magnitudes

_log = logging.getLogger("arssn_bench")

_announced: set[tuple[object, str]] = set()
_SAID_WHILE_LOADING = ("label_source", "notes", "warnings")
_SAID_OF_TEST_ROWS = ("rows", "nonzeros", "labels", "data hash")
# Squared, as in the Hessian, this takes half of the digits of a float.
_TROUBLESOME_MAGNITUDE = 1e4
_COLUMNS_NAMED = 5


@dataclass(frozen=True, eq=False)
class Dataset:
    """This holds a matrix of shape (rows, features), a label for each row, and the facts about where they came from."""

    name: str
    matrix: Any  # read-only: a C-contiguous float64 array, or a csr_array with sorted indices
    labels: np.ndarray  # ±1, the classes' numbers from 0, or real-valued targets for regression
    data_hash: str
    kind: Literal["real", "stand-in"]
    paper_data: bool  # one of the paper's six sets, at full size and in the expected shape
    description: str
    files: dict[str, str]  # the SHA-256 of each file that it was read from
    reading: Reading = field(default_factory=Reading)
    test: "Dataset | None" = None  # rows with the same columns, on which nothing was fitted
    scale: str | None = None


def announce(dataset: Dataset, path: Path | None, headline: str, more_doubts: Iterable[str] = ()) -> None:
    """Log how a data set was read, once in a process. `path` is None for test rows that were split off."""
    reading = dataset.reading
    source = f" from {reading.label_source}" if reading.label_source else ""
    text = "\n  ".join([f"{headline}; labels{source}: {_labels(dataset)}", *reading.remarks()])
    if (path, text + dataset.data_hash) not in _announced:
        _announced.add((path, text + dataset.data_hash))
        _log.info("%s", text)
        for doubt in [*reading.doubts, *more_doubts]:
            _log.warning("%s: %s.", path.name if path else dataset.name, doubt)


def _labels(dataset: Dataset) -> str:
    labels = dataset.labels
    negative, positive = int(np.count_nonzero(labels == -1)), int(np.count_nonzero(labels == 1))
    if not negative and (names := dataset.reading.class_names) and (len(names) > 2 or positive < len(labels)):
        return f"{len(names)} classes, numbered from 0 in this order: {some_of(names, MOST_CLASSES)}"
    if negative + positive < len(labels):
        return f"targets from {labels.min():.6g} to {labels.max():.6g}"
    names = [f"{name} as " for name in dataset.reading.class_names] or ["", ""]
    return f"{names[0]}-1 in {counted(negative, 'row')}, {names[1]}+1 in {counted(positive, 'row')}"


def properties(dataset: Dataset) -> dict[str, Any]:
    rows, features = dataset.matrix.shape
    dense = isinstance(dataset.matrix, np.ndarray)
    nonzeros = int(np.count_nonzero(dataset.matrix) if dense else dataset.matrix.nnz)
    return {
        "name": dataset.name,
        "description": dataset.description,
        "rows": rows,
        "features": features,
        "nonzeros": nonzeros,
        "density": nonzeros / (rows * features),
        "storage": "dense" if dense else "sparse",
        "labels": _label_counts(dataset.labels),
        "kind": dataset.kind,
        "paper_data": dataset.paper_data,
        "data_hash": dataset.data_hash,
        "files": dataset.files,
        "label_source": dataset.reading.label_source,
        "notes": dataset.reading.remarks(),
        "warnings": dataset.reading.doubts,
    } | ({"test": properties(dataset.test)} if dataset.test else {})


def _label_counts(labels: np.ndarray) -> dict[str, float]:
    if np.all(np.abs(labels) == 1):
        return {"-1": int(np.count_nonzero(labels < 0)), "+1": int(np.count_nonzero(labels > 0))}
    return {"distinct": len(np.unique(labels)), "min": labels.min().item(), "max": labels.max().item()}


def as_rows(found: dict[str, Any]) -> list[list[str]]:
    """Turn the result of `properties` into rows of a name and a value, for a person to read."""
    readable: dict[str, Any] = found | {
        **{key: f"{found[key]:,}" for key in ("rows", "features", "nonzeros")},
        "density": f"{100 * found['density']:.3g}%",
        "labels": ", ".join(f"{label}: {count:,}" for label, count in found["labels"].items()),
        "paper_data": "yes" if found["paper_data"] else "no",
        "files": "\n".join(f"{name}, SHA-256 {sha256}" for name, sha256 in found["files"].items()) or "none",
    }
    of_test = as_rows(readable.pop("test")) if "test" in found else []
    rows = [[key.replace("_", " "), value] for key, value in readable.items() if key not in _SAID_WHILE_LOADING]
    return rows + [[f"test {key}", value] for key, value in of_test if key in _SAID_OF_TEST_ROWS]


def scale_advice(dataset: Dataset) -> str | None:
    """Return a sentence that names the columns whose size can keep runs from converging, or None if there is none."""
    magnitudes = column_magnitudes(dataset.matrix)
    large = np.flatnonzero(magnitudes >= _TROUBLESOME_MAGNITUDE)
    if not len(large):
        return None
    worst, *others = large[np.argsort(-magnitudes[large], kind="stable")].tolist()
    names = [dataset.reading.origin_of(feature) for feature in others]
    also = f" (also large: {some_of(names, _COLUMNS_NAMED)})" if names else ""
    # Scaled values are large only where a sparse matrix kept a mean that is far above the spread.
    cure = (
        f"{option('storage', 'dense')} lets the columns be centred"
        if dataset.scale
        else f"{option('scale', 'standard')} puts all columns on one scale"
    )
    return (
        f"The values of {dataset.reading.origin_of(worst)} reach {magnitudes[worst]:.2g}{also}, which makes the "
        f"problem ill-conditioned: {cure}."
    )
