"""What is said about a loaded set: as it is read, so that a wrong guess shows early, and by `data info`."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from arssn_bench.datasets.advice import counted
from arssn_bench.datasets.dataset import Dataset
from arssn_bench.datasets.width_and_scale import width_doubts

_log = logging.getLogger("arssn_bench")

_announced: set[tuple[object, str]] = set()
_SAID_WHILE_LOADING = ("label_source", "notes", "warnings")


def announce(dataset: Dataset, path: Path) -> None:
    features = counted(dataset.matrix.shape[1], "feature")
    headline = f"Read {path.name}: {counted(len(dataset.labels), 'row')}, {features}"
    _say_once(dataset, path, headline, width_doubts(dataset))


def announce_test(test: Dataset, path: Path | None) -> None:
    """`path` is None for rows that were split off."""
    rows = counted(len(test.labels), "test row")
    _say_once(test, path, f"Read {path.name}: {rows}" if path else f"Held out of {test.name}: {rows}", [])


def _say_once(dataset: Dataset, path: Path | None, headline: str, more_doubts: list[str]) -> None:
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
    counts = np.count_nonzero(labels == -1), np.count_nonzero(labels == 1)
    if sum(counts) < len(labels):
        return f"targets from {labels.min():.6g} to {labels.max():.6g}"
    names = [f"{name} as " for name in dataset.reading.class_names] or ["", ""]
    return f"{names[0]}-1 in {counted(int(counts[0]), 'row')}, {names[1]}+1 in {counted(int(counts[1]), 'row')}"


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
        "labels": _label_counts(dataset),
        "kind": dataset.kind,
        "paper_data": dataset.paper_data,
        "data_hash": dataset.data_hash,
        "files": dataset.files,
        "label_source": dataset.reading.label_source,
        "notes": dataset.reading.remarks(),
        "warnings": dataset.reading.doubts,
    } | ({"test": properties(dataset.test)} if dataset.test else {})


def _label_counts(dataset: Dataset) -> dict[str, float]:
    labels = dataset.labels
    if np.all(np.abs(labels) == 1):
        return {"-1": int(np.count_nonzero(labels < 0)), "+1": int(np.count_nonzero(labels > 0))}
    return {"distinct": len(np.unique(labels)), "min": labels.min().item(), "max": labels.max().item()}


def as_rows(found: dict[str, Any]) -> list[list[str]]:
    readable = _readable(found)
    if test := readable.pop("test", None):
        readable |= {f"test {key}": _readable(test)[key] for key in ("rows", "nonzeros", "labels", "data_hash")}
    return [[key.replace("_", " "), value] for key, value in readable.items() if key not in _SAID_WHILE_LOADING]


def _readable(found: dict[str, Any]) -> dict[str, Any]:
    return found | {
        **{key: f"{found[key]:,}" for key in ("rows", "features", "nonzeros")},
        "density": f"{100 * found['density']:.3g}%",
        "labels": ", ".join(f"{label}: {count:,}" for label, count in found["labels"].items()),
        "paper_data": "yes" if found["paper_data"] else "no",
        "files": "\n".join(f"{name}, SHA-256 {sha256}" for name, sha256 in found["files"].items()) or "none",
    }
