"""The peak memory that a fit with an intercept adds, in units of X's own size, by `tracemalloc`."""

import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np

import arssn_bench
from arssn_bench.estimators import compiling


def with_dates(X: np.ndarray) -> np.ndarray:
    return np.column_stack([1.7e12 + 3e10 * X[:, :2], X[:, 2:]])


_FORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "float64": lambda X: X,
    "float64 plus 1000": lambda X: X + 1000,
    "float64 in Fortran order": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "float32 plus 1000": lambda X: (X + 1000).astype(np.float32),
    "float64 with two columns of timestamps": with_dates,
}


def added(model: Any, X: np.ndarray, y: np.ndarray) -> float:
    model.fit(X, y)  # compiling takes memory too
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / X.nbytes


def main() -> None:
    compiling.patience_seconds = 0
    print("| X | shape | two classes | ridge | three classes |\n" + "|---" * 5 + "|")
    for n, d in (30_000, 200), (4000, 1500), (500, 8000):
        rng = np.random.default_rng(0)
        data = rng.random((n, d)) + rng.standard_normal((n, 10)) @ rng.standard_normal((10, d)) / 5
        scores = (data - 0.5) @ rng.standard_normal((d, 3)) * 10 / d**0.5 + rng.gumbel(size=(n, 3))
        for name, form in _FORMS.items():
            X, logistic = form(data), arssn_bench.LogisticRegression()
            fits = (logistic, scores[:, 0] > 0), (arssn_bench.Ridge(), scores[:, 0]), (logistic, scores.argmax(axis=1))
            cells = (f"{added(model, X, y):.2f}" for model, y in fits)
            print(f"| {name} | {n:,} × {d:,} | {' | '.join(cells)} |", flush=True)
    X = rng.standard_normal((10_000, 50))  # as large as one array of rows × classes
    y = (0.28 * X @ rng.standard_normal((50, 50)) + rng.gumbel(size=X.shape)).argmax(axis=1)
    print(f"\n50 classes on 10,000 × 50: {added(arssn_bench.LogisticRegression(), X, y):.1f}")


if __name__ == "__main__":
    main()
