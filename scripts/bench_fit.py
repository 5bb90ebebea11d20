"""From `fit` to coefficients: our estimators against the fastest peer, with everything on the clock.

Each contestant gets plain float64 arrays or CSR matrices, and about the loosest tolerance that brings F − F* to 1e-10.
Prints a Markdown table. Run it with nothing else on the machine. It needs `fork`, to end a peer that can't win.
"""

import argparse
import math
import multiprocessing
import os
import statistics
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from sklearn import linear_model
from threadpoolctl import threadpool_limits

import arssn_bench
from arssn_bench.datasets import data_folder
from arssn_bench.estimators import compiling
from arssn_bench.experiment.execution.optima import cached_optimum
from arssn_bench.files import digest
from arssn_bench.kernels.threads import available_cores, use_threads
from arssn_bench.problems.reference import Reference

TARGET = 1e-10
_MANY = 100_000
_MOST_FEATURES_TO_FACTOR = 3000
_CLOSE = 1.3  # a peer is dropped once a solve takes this many times as long as the fastest peer's
_GRID = np.logspace(-2, 1, 10)


def _named(name: str, **options: Any) -> tuple[Any, np.ndarray]:
    data = arssn_bench.load_dataset(data_folder() / name if (data_folder() / name).exists() else name, **options)
    sparse = scipy.sparse.issparse(data.matrix)
    return scipy.sparse.csr_matrix(data.matrix, copy=True) if sparse else np.array(data.matrix), np.array(data.labels)


def _first_stories() -> tuple[Any, np.ndarray]:
    X, y = _named("reuters.svm.xz")
    return X[:1000], y[:1000]


def _gaussian() -> tuple[Any, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((40_000, 500))
    return X, np.sign(X @ rng.standard_normal(500) / 22 + rng.logistic(size=len(X)))


# arssn-auto's constants were chosen on these. Any other set is reported apart.
TUNED_ON = {
    "digits": partial(_named, "digits"),
    "fashion-pixels": partial(_named, "fashion-pixels"),
    "gaussian": _gaussian,
    "a9a": partial(_named, "a9a"),
    "basehock": partial(_named, "basehock.svm"),
    "reuters": partial(_named, "reuters.svm.xz"),
    "reuters-1000": _first_stories,
    "molecules": partial(_named, "molecules.svm.xz"),
    "flights": partial(_named, "flights.svm.xz"),
}
HELD_OUT = {
    "w8a": partial(_named, "w8a"),
    "fashion-shirts": partial(_named, "fashion-pixels", classes=[0, 6]),
    "fashion-gisette": partial(_named, "fashion-gisette"),
}
# Each with its C or alpha.
PROBLEMS = {"1/n": 1.0, "0.01/n": 100.0, "ridge": 1.0, "cv": math.nan}


class Case(NamedTuple):
    X: Any
    y: np.ndarray
    problem: str
    intercept: bool
    threads: int


# From a tolerance to a fitted model.
Fitter = Callable[[float], Any]


def ours(case: Case) -> Fitter:
    shared = {"fit_intercept": case.intercept, "n_jobs": case.threads}
    make = partial(
        arssn_bench.Ridge if case.problem == "ridge" else arssn_bench.LogisticRegression, PROBLEMS[case.problem]
    )
    if case.problem == "cv":
        make = partial(arssn_bench.LogisticRegressionCV, _GRID)
    return lambda tol: make(tol=tol, **shared).fit(case.X, case.y)


def peers(case: Case) -> Iterator[tuple[str, Fitter]]:
    """The likelier winners come first, so that the others are dropped early."""
    X, y, sparse, C = case.X, case.y, scipy.sparse.issparse(case.X), PROBLEMS[case.problem]
    narrow = X.shape[1] <= _MOST_FEATURES_TO_FACTOR

    def scikit_learn(model: Any, solver: str, **options: Any) -> Fitter:
        options |= {"solver": solver, "fit_intercept": case.intercept, "max_iter": _MANY}
        return lambda tol: model(tol=tol, **options).fit(X, y)

    if case.problem == "ridge":
        direct = ["cholesky"] * (not sparse or (min(X.shape) <= _MOST_FEATURES_TO_FACTOR and not case.intercept))
        for solver in (*direct, "sparse_cg", "lsqr"):
            yield solver, scikit_learn(linear_model.Ridge, solver)
        return
    model = partial(linear_model.LogisticRegression, C=C)
    if case.problem == "cv":
        model = partial(linear_model.LogisticRegressionCV, Cs=_GRID)
    if sparse and not case.intercept:  # it would penalize one
        yield "liblinear dual", scikit_learn(model, "liblinear", dual=True)
    for solver in ("newton-cg", *["newton-cholesky"] * narrow, "lbfgs"):
        yield solver, scikit_learn(model, solver)
    if case.problem == "cv":
        return
    if sparse and find_spec("liblinear"):
        yield "LIBLINEAR primal", partial(_liblinear, import_module("liblinear.liblinearutil"), case, 0)
        if not case.intercept:
            yield "LIBLINEAR dual", partial(_liblinear, import_module("liblinear.liblinearutil"), case, 7)
    if find_spec("cyanure"):
        for method in ("catalyst-miso", "qning-miso"):
            yield f"Cyanure {method}", partial(_cyanure, import_module("cyanure.estimators"), case, method)
    if narrow and find_spec("glum"):
        yield "glum", partial(_glum, import_module("glum"), case)


class _Model(NamedTuple):
    coef_: np.ndarray
    intercept_: float


def _liblinear(library: Any, case: Case, method: int, tol: float) -> _Model:
    flags = f"-q -s {method} -c {PROBLEMS[case.problem]} -e {tol}" + " -B 1 -R" * case.intercept
    model, x = library.train(case.y, case.X, flags), np.zeros(case.X.shape[1])
    w = np.ctypeslib.as_array(model.w, (model.nr_feature + case.intercept,)) * model.label[0]
    x[: model.nr_feature] = w[: model.nr_feature]
    return _Model(x, w[-1])


def _cyanure(library: Any, case: Case, method: str, tol: float) -> Any:
    lam = 1 / (PROBLEMS[case.problem] * len(case.y))
    options = {"fit_intercept": case.intercept, "n_threads": case.threads, "duality_gap_interval": 5, "verbose": False}
    model = library.Classifier(loss="logistic", lambda_1=lam, solver=method, tol=tol**2, max_iter=5000, **options)
    return model.fit(case.X, case.y)


def _glum(library: Any, case: Case, tol: float) -> Any:
    options = {"alpha": 1 / (PROBLEMS[case.problem] * len(case.y)), "l1_ratio": 0, "fit_intercept": case.intercept}
    return library.GeneralizedLinearRegressor(family="binomial", gradient_tol=tol, **options).fit(case.X, case.y > 0)


def error_measure(case: Case, name: str) -> Callable[[Any], float]:
    """F − F* of a fitted model. After cross-validation, that is at the C which it chose."""

    @cache
    def reference(C: float) -> Reference:
        kind, lam = ("ridge", C) if case.problem == "ridge" else ("logistic", 1 / (C * len(case.y)))
        problem = arssn_bench.make_problem(kind, case.X, case.y, lam, intercept=case.intercept)
        key = digest(["bench_fit", name, case.X.shape])  # a stored optimum is certified again at each use
        with use_threads(available_cores()):
            found = Reference(problem, cached_optimum(problem, key))
        if found.floor > TARGET:
            print(f"  the optimum is certified only to {found.floor:.0e}", file=sys.stderr)
        return found

    def error(model: Any) -> float:
        x = np.append(model.coef_, model.intercept_ if case.intercept else [])
        return reference(float(np.ravel(getattr(model, "C_", PROBLEMS[case.problem]))[0])).suboptimality(x)

    for C in _GRID if case.problem == "cv" else [PROBLEMS[case.problem]]:
        reference(float(C))
    return error


def attempts(fit: Fitter, error: Callable[[Any], float], clock: Callable[[], float]) -> Iterator[float]:
    """Yields 0 before each solve. After it, yields its seconds if it reached the target, and otherwise infinity."""
    tol, failed, reached, spent = 1e-4, 1.0, 0.0, 0.0
    for _ in range(9):
        yield 0.0
        began = clock()
        model = fit(tol)
        seconds, gap = clock() - began, error(model)
        yield seconds if gap <= TARGET else math.inf
        failed, reached = (failed, tol) if gap <= TARGET else (tol, reached)
        spent += seconds
        if reached and failed / reached < 3.5:
            if spent > 1:
                return
            tol = reached  # a short solve is timed again
        elif reached and failed < 1:
            tol = math.sqrt(failed * reached)
        else:  # F − F* goes about as the square of a tolerance
            tol *= 3.0 if reached else min(0.3, max(1e-3, math.sqrt(TARGET / gap)))


def best_seconds(attempts: Iterator[float], threads: int, limit: float, warm_up: Fitter) -> float:
    """The least of them. They run in a child, which is ended if a solve takes more than `limit`.

    `warm_up` pays for a first call's imports and compiling, which must not get a peer dropped.
    """
    context = multiprocessing.get_context("fork")
    inbox, outbox = context.Pipe(duplex=False)

    def work() -> None:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a peer prints stays out of the table
        with threadpool_limits(threads):
            warm_up(1e-2)
            for seconds in attempts:
                outbox.send(seconds)

    child, best = context.Process(target=work), math.inf
    child.start()
    outbox.close()
    try:
        while inbox.recv() == 0 and inbox.poll(limit + 0.1):
            best = min(best, inbox.recv())
    except EOFError:
        pass
    finally:
        child.kill()
        child.join()
    return best


def _tiny(case: Case) -> Case:
    """A problem of the same types."""
    X, sparse = np.random.default_rng(0).standard_normal((60, 5)), scipy.sparse.issparse(case.X)
    return case._replace(X=scipy.sparse.csr_matrix(X) if sparse else X, y=np.resize([-1.0, 1.0], len(X)))


def race(case: Case, name: str, options: argparse.Namespace) -> tuple[float, float, str]:
    """Our seconds, the fastest peer's and its name."""
    error, clock = error_measure(case, name), time.process_time if options.cpu else time.perf_counter
    ours(case)(1e-5)  # loads or compiles the kernels
    own = best_seconds(attempts(ours(case), error, clock), case.threads, 10 * options.limit, ours(_tiny(case)))
    warm_ups = dict(peers(_tiny(case)))
    fastest, winner = math.inf, "none"
    for peer, fit in peers(case):
        limit = min(options.limit, _CLOSE * fastest)
        seconds = best_seconds(attempts(fit, error, clock), case.threads, limit, warm_ups[peer])
        print(f"  {peer}: {seconds:.3g} s", file=sys.stderr)
        fastest, winner = min((fastest, winner), (seconds, peer), key=lambda entry: entry[0])
    return own, fastest, winner


def main() -> None:
    sets = TUNED_ON | HELD_OUT
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--datasets", nargs="+", default=list(sets), help="these, or any other name or file")
    parser.add_argument(
        "--problems",
        nargs="+",
        choices=PROBLEMS,
        default=["1/n", "0.01/n", "ridge"],
        help="λ of logistic regression, ridge at alpha = 1, or 10 values of C on 5 folds",
    )
    parser.add_argument("--threads", nargs="+", type=int, default=[1], help="for every contestant")
    parser.add_argument("--intercept", nargs="+", choices=["no", "yes"], default=["no"], help="unpenalized")
    parser.add_argument("--limit", type=float, default=20.0, help="seconds for one solve by a peer")
    parser.add_argument("--cpu", action="store_true", help="count CPU seconds, for one thread on a busy machine")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    compiling.patience_seconds = 0  # bench_first_fit.py times the fits that come before any compile

    print("| data | tuned on | problem | intercept | threads | ours, s | fastest peer | peer, s | peer ÷ ours |")
    print("|---" * 9 + "|", flush=True)
    ratios = defaultdict(list)
    for name in options.datasets:
        try:
            X, y = sets.get(name, partial(_named, name))()
        except arssn_bench.BenchError as error:
            print(error, file=sys.stderr)
            continue
        tuned = "yes" if name in TUNED_ON else "no"
        for problem, intercept, threads in product(options.problems, options.intercept, options.threads):
            own, theirs, peer = race(Case(X, y, problem, intercept == "yes", threads), name, options)
            over, theirs = ("over ", options.limit) if math.isinf(theirs) else ("", theirs)
            cells = name, tuned, problem, intercept, threads, f"{own:.3g}", peer, f"{over}{theirs:.3g}"
            print(f"| {' | '.join(map(str, cells))} | {over}{theirs / own:.2f} |", flush=True)
            ratios[tuned, problem if problem in ("ridge", "cv") else "logistic"].append(theirs / own)

    print("\n| tuned on | problem | races | geometric mean | worst | best |\n" + "|---" * 6 + "|")
    for (tuned, problem), found in sorted(ratios.items(), reverse=True):
        mean = statistics.geometric_mean(found) if min(found) else 0.0
        print(f"| {tuned} | {problem} | {len(found)} | {mean:.2f} | {min(found):.2f} | {max(found):.2f} |")


if __name__ == "__main__":
    main()
