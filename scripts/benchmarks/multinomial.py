"""Three or more classes, from `fit` to coefficients: our estimator against the fastest peer, on one thread.

The rules are those of fit.py, and every fit has an intercept. The last column is what a second thread gains us.
Compare only the times of one run.
"""

import argparse
import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse
from fit import TARGET, Fitter, attempts, best_seconds
from fit_sets import load
from scipy.special import log_softmax
from sklearn import linear_model
from sklearn.datasets import load_digits, load_iris
from threadpoolctl import threadpool_limits

import arssn_bench
from arssn_bench.datasets import data_folder
from arssn_bench.datasets.named import pictures

_MOST_COEFFICIENTS_TO_FACTOR = 3000
_CLOSE = 1.3  # a peer is dropped once a solve takes this many times as long as the fastest peer's
_OURS = {"ours": 1, "ours on two threads": 2}

Data = tuple[Any, np.ndarray]


def data_sets(options: argparse.Namespace) -> Iterator[tuple[str, Data]]:
    if "digits" in options.datasets:
        yield "digits", load_digits(return_X_y=True)
    if "iris" in options.datasets:
        yield "iris", load_iris(return_X_y=True)
    if "gaussian" in options.datasets:
        rng = np.random.default_rng(0)
        X = rng.standard_normal((20_000, 100))
        yield "easy Gaussian", (X, np.argmax(X @ rng.standard_normal((100, 5)) / 10 + rng.gumbel(size=(len(X), 5)), 1))
    if "fashion" in options.datasets:
        if paths := pictures.find_files(pictures.TRAINING_FILES):
            pixels, garments = pictures._read_pictures(paths)
            rows = slice(options.rows or (1500 if options.quick else None))
            yield "Fashion-MNIST", (pixels[rows] / 255, garments[rows].astype(int))
        else:
            print("Fashion-MNIST is left out: see docs/data.md for its files", file=sys.stderr)
    if "reuters" in options.datasets:
        if (path := data_folder() / "reuters-topics.svm.xz").is_file():
            X, y = load(path.name, labels="many")
            yield "Reuters topics", (X, y.astype(int))
        else:
            print(f"Reuters is left out: there is no {path}", file=sys.stderr)


def contestants(X: Any, y: np.ndarray, C: float) -> Iterator[tuple[str, Fitter]]:
    """Ours, and then the peers, with the likelier winners first."""

    def fitter(model: Any, **options: Any) -> Fitter:
        return lambda tol: model(C=C, tol=tol, max_iter=100_000, **options).fit(X, y)

    for name, threads in _OURS.items():
        yield name, fitter(arssn_bench.LogisticRegression, n_jobs=threads)
    narrow = X.shape[1] * (y.max() + 1) <= _MOST_COEFFICIENTS_TO_FACTOR
    for solver in ("newton-cg", *["newton-cholesky"] * int(narrow), "lbfgs", "saga"):
        yield solver, fitter(linear_model.LogisticRegression, solver=solver)
    if find_spec("sklearnex"):
        yield "Intel lbfgs", fitter(import_module("sklearnex.linear_model").LogisticRegression, n_jobs=1)
    if find_spec("cyanure"):
        for method in ("qning-miso", "catalyst-miso"):
            yield f"Cyanure {method}", partial(_cyanure, X, y, C, method)


def _cyanure(X: Any, y: np.ndarray, C: float, method: str, tol: float) -> Any:
    options = {"fit_intercept": True, "n_threads": 1, "duality_gap_interval": 5, "verbose": False, "max_iter": 5000}
    model = import_module("cyanure.estimators").Classifier(
        loss="multiclass-logistic", lambda_1=1 / (C * len(y)), solver=method, tol=tol**2, **options
    )
    model.fit(X, y)
    return SimpleNamespace(coef_=model.coef_.T, intercept_=np.ravel(model.intercept_))


def error_measure(X: Any, y: np.ndarray, C: float) -> Callable[[Any], float]:
    """F − F* of a fitted model, where F is a mean over the rows. F* is from our own fit, whose gradient is checked."""
    rows, lam = np.arange(len(y)), 1 / (C * len(y))

    def value(model: Any) -> float:
        losses = -log_softmax(X @ model.coef_.T + model.intercept_, axis=1)[rows, y]
        return losses.mean() + lam / 2 * np.sum(model.coef_**2)

    best = arssn_bench.LogisticRegression(C).fit(X, y)
    slopes = (best.predict_proba(X) - np.eye(y.max() + 1)[y]) / len(y)
    squared_gradient = np.sum((X.T @ slopes + lam * best.coef_.T) ** 2) + np.sum(slopes.sum(axis=0) ** 2)
    if squared_gradient / (2 * lam) > TARGET / 100:
        raise RuntimeError("the reference fit is not at the optimum")
    least = value(best)
    return lambda model: value(model) - least


def race(X: Any, y: np.ndarray, C: float, options: argparse.Namespace) -> dict[str, float]:
    error, clock = error_measure(X, y, C), time.process_time if options.cpu else time.perf_counter
    tiny = np.random.default_rng(0).standard_normal((60, 5))
    warm_ups = dict(
        contestants(scipy.sparse.csr_matrix(tiny) if scipy.sparse.issparse(X) else tiny, np.arange(60) % 3, C)
    )
    seconds: dict[str, float] = {}
    for name, fit in contestants(X, y, C):
        limit = min([options.limit, *(_CLOSE * taken for peer, taken in seconds.items() if peer not in _OURS)])
        seconds[name] = best_seconds(attempts(fit, error, clock), 1, limit, warm_ups[name])
        print(f"  {name}: {seconds[name]:.3g} s", file=sys.stderr)
    return seconds


def main() -> None:
    names = ["digits", "iris", "gaussian", "fashion", "reuters"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="C = 1 alone, and 1,500 rows of Fashion-MNIST")
    parser.add_argument("--datasets", nargs="+", choices=names, default=names, help="which to race on")
    parser.add_argument("--C", nargs="+", type=float, help="in place of 1 and 100")
    parser.add_argument("--rows", type=int, help="of Fashion-MNIST, in place of all 60,000")
    parser.add_argument("--limit", type=float, default=600.0, help="seconds for one solve")
    parser.add_argument("--cpu", action="store_true", help="count CPU seconds, on a busy machine")
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    print("| data | shape | C | ours, s | fastest peer | peer, s | peer ÷ ours | one thread ÷ two |")
    print("|---" * 8 + "|", flush=True)
    ratios = []
    for name, (X, y) in data_sets(options):
        for C in options.C or ([1.0] if options.quick else [1.0, 100.0]):
            with threadpool_limits(1):
                seconds = race(X, y, C, options)
            own, shared = map(seconds.pop, _OURS)
            theirs, peer = min((taken, peer) for peer, taken in seconds.items())
            over, theirs, peer = ("over ", options.limit, "none") if math.isinf(theirs) else ("", theirs, peer)
            ratios.append(theirs / own)
            cells = name, f"{X.shape[0]:,} × {X.shape[1]:,}", f"{C:g}", f"{own:.3g}", peer, f"{over}{theirs:.3g}"
            print(f"| {' | '.join(cells)} | {over}{ratios[-1]:.2f} | {own / shared:.2f} |", flush=True)
    if ratios:
        print(
            f"\nGeometric mean {statistics.geometric_mean(ratios) if min(ratios) else 0:.2f}, worst {min(ratios):.2f}"
        )


if __name__ == "__main__":
    main()
