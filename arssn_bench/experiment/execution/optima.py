"""The cache of reference optima, in the data folder."""

import logging
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from arssn_bench.datasets import data_folder
from arssn_bench.files import digest, replacing
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.certificate import sufficient_gradient_norm
from arssn_bench.problems.optimum import newton_iterates
from arssn_bench.problems.problem import Problem

_FORMAT_VERSION = 1

_logger = logging.getLogger("arssn_bench")


class _StoredOptimum(NamedTuple):
    x: Vector
    improvable: bool  # the search stopped at a target or was aborted, and not because rounding left no way on


def cached_optimum(
    problem: Problem,
    data_hash: str,
    *,
    target: float = 0.0,
    start: Vector | None = None,
    on_step: Callable[[], object] = lambda: None,
) -> Vector:
    """Return an x* by which to measure errors down to `target`. A stored one that is too rough for that is polished.

    With none stored, the search begins at `start`. It calls `on_step` about once a pass over the data. If that raises,
    the best x so far is stored for the next call to go on from.

    No certificate is stored. Whoever uses x* computes it anew, so a wrong file can't pass for right.
    """
    key = [data_hash, problem.objective.identity, problem.lam, *([problem.l1] if problem.l1 else [])]
    path = data_folder() / "optima" / f"{digest(key)}.npz"
    stored = _read(path, problem.features)
    if stored and not stored.improvable:
        return stored.x
    problem, sufficient = problem.fresh(), sufficient_gradient_norm(problem, target)
    iterates = newton_iterates(problem, sufficient, stored.x if stored else start, on_step)
    x, improvable = next(iterates), True
    try:
        for better in iterates:
            x = better
        improvable = bool(np.linalg.norm(problem.at(x).least_subgradient) <= sufficient)
    finally:
        if not (stored and improvable and np.array_equal(x, stored.x)):
            _write(path, _StoredOptimum(x, improvable))
    return x


def _read(path: Path, features: int) -> _StoredOptimum | None:
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), path.open("rb") as file:
        arrays = np.load(file)
        if arrays["format_version"] == _FORMAT_VERSION and arrays["x"].shape == (features,):
            # Releases that did not write the flag always went on to the limit of rounding.
            return _StoredOptimum(arrays["x"], bool(arrays.get("improvable", False)))
    return None


def _write(path: Path, stored: _StoredOptimum) -> None:
    try:
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez(file, format_version=_FORMAT_VERSION, x=stored.x, improvable=stored.improvable)
    except OSError as error:
        _logger.warning("the reference optimum is not cached: %s: %s", error.filename, error.strerror)
