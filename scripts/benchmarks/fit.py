"""From `fit` to coefficients: our estimators against the fastest peer, with everything on the clock.

Each contestant gets about the loosest tolerance that brings F − F* to 1e-10, and plain float64 arrays or CSR matrices.
Snap ML gets them in the float32 and the order that it works in. Prints Markdown tables. Run it with nothing else on
the machine. It needs `fork`, to end a peer that can't win.

Peers that are not installed are left out. Beside the extra `peers`, there are scikit-learn-intelex and, for more than
one thread, `pip install --no-deps --target DATA_FOLDER/peers/multicore liblinear-multicore`.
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
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from fit_sets import HELD_OUT, TUNED_ON, Races, load
from sklearn import linear_model, svm
from threadpoolctl import threadpool_limits

import arssn_bench
from arssn_bench.datasets import data_folder
from arssn_bench.estimators import compiling
from arssn_bench.experiment.execution.optima import cached_optimum
from arssn_bench.files import digest
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.outside.snap_ml import snap_ml

TARGET = 1e-10
_MANY = 100_000
_MOST_FEATURES_TO_FACTOR = 3000
_CLOSE = 2  # a peer is ended once a solve takes this many times as long as the fastest peer's
_NOISE_SECONDS = 0.02
_GRID = np.logspace(-2, 1, 10)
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

    intel = import_module("sklearnex.linear_model") if not sparse and find_spec("sklearnex") else None
    is_ridge = case.problem == "ridge"
    if is_ridge:
        if sparse:
            yield from _liblinear_in_scikit_learn(case)
        direct = ["cholesky"] * (not sparse or (min(X.shape) <= _MOST_FEATURES_TO_FACTOR and not case.intercept))
        for solver in (*direct, "sparse_cg", "lsqr"):
            yield solver, scikit_learn(linear_model.Ridge, solver)
        if intel:
            yield "Intel", scikit_learn(intel.Ridge, "auto", n_jobs=case.threads)
    else:
        model = partial(linear_model.LogisticRegression, C=C)
        if case.problem == "cv":
            model = partial(linear_model.LogisticRegressionCV, Cs=_GRID)
        elif sparse:
            yield from _liblinear_in_scikit_learn(case)
        for solver in ("newton-cg", *["newton-cholesky"] * narrow, "lbfgs"):
            yield solver, scikit_learn(model, solver)
        if case.problem == "cv":
            return
        for solver in ("lbfgs", "newton-cg") if intel else ():
            yield f"Intel {solver}", scikit_learn(intel.LogisticRegression, solver, C=C, n_jobs=case.threads)
    yield from _snap_ml(case)
    if not sparse:
        yield from _liblinear_in_scikit_learn(case)
    primal, dual = ("-s 11 -p 0", "-s 12 -p 0") if is_ridge else ("-s 0", "-s 7")
    if sparse and (library := _liblinear_library(multicore=False)):
        yield "LIBLINEAR primal", partial(_liblinear, library, case, primal)
        if not case.intercept:
            yield "LIBLINEAR dual", partial(_liblinear, library, case, dual)
    if case.threads > 1 and (library := _liblinear_library(multicore=True)):  # these duals have no threads
        rows = case._replace(X=scipy.sparse.csr_matrix(X))
        yield "multicore LIBLINEAR", partial(_liblinear, library, rows, f"{primal} -m {case.threads}")
    if find_spec("cyanure"):
        for method in ("catalyst-miso", "qning-miso"):
            yield f"Cyanure {method}", partial(_cyanure, import_module("cyanure.estimators"), case, method)
    if narrow and find_spec("glum"):
        yield "glum", partial(_glum, import_module("glum"), case)


def _liblinear_in_scikit_learn(case: Case) -> Iterator[tuple[str, Fitter]]:
    """scikit-learn's copy of LIBLINEAR takes dense data, and converts sparse data faster than the library's own."""
    if case.intercept:  # it would penalize one
        return
    options = {"C": _liblinear_cost(case), "fit_intercept": False, "max_iter": _MANY, "random_state": 0}
    model = partial(linear_model.LogisticRegression, solver="liblinear")
    if case.problem == "ridge":
        model = partial(svm.LinearSVR, loss="squared_epsilon_insensitive", epsilon=0)
    yield "liblinear dual", lambda tol: model(dual=True, tol=tol, **options).fit(case.X, case.y)
    yield "liblinear primal", lambda tol: model(dual=False, tol=tol, **options).fit(case.X, case.y)


def _liblinear_cost(case: Case) -> float:
    """Ridge is LIBLINEAR's support vector regression with a tube of width 0, which halves the penalty."""
    return 1 / (2 * PROBLEMS["ridge"]) if case.problem == "ridge" else PROBLEMS[case.problem]


def _snap_ml(case: Case) -> Iterator[tuple[str, Fitter]]:
    if case.intercept or not find_spec("snapml"):  # it would penalize one
        return
    strength = PROBLEMS[case.problem]
    with snap_ml() as library:
        model = partial(library.LogisticRegression, regularizer=1 / strength)
        if case.problem == "ridge":
            model = partial(library.LinearRegression, regularizer=strength)

    def fit(X: Any, dual: bool, tol: float) -> Any:
        with snap_ml():
            return model(dual=dual, tol=tol, max_iter=_MANY, n_jobs=case.threads, random_state=0).fit(X, case.y)

    X = case.X.astype(np.float32)
    yield "Snap ML dual", partial(fit, X, True)
    yield "Snap ML primal", partial(fit, X.tocsc() if scipy.sparse.issparse(X) else np.asfortranarray(X), False)


@cache
def _liblinear_library(multicore: bool) -> Any:
    """The two packages have one name, so the multicore one is loaded from its own folder under another."""
    name, file = "liblinear", data_folder() / "peers/multicore/liblinear/__init__.py"
    if not (file.exists() if multicore else find_spec(name)):
        return None
    if multicore:
        name = "liblinear_multicore"
        spec = spec_from_file_location(name, file)
        sys.modules[name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    library = import_module(f"{name}.liblinearutil")
    library.problem(np.ones(2), scipy.sparse.csr_matrix(np.eye(2)))  # compiles its conversion, once for all children
    return library


class _Model(NamedTuple):
    coef_: np.ndarray
    intercept_: float


def _liblinear(library: Any, case: Case, method: str, tol: float) -> _Model:
    flags = f"-q {method} -c {_liblinear_cost(case)} -e {tol}" + " -B 1 -R" * case.intercept
    model, x = library.train(case.y, case.X, flags), np.zeros(case.X.shape[1])
    w = np.ctypeslib.as_array(model.w, (model.nr_feature + case.intercept,)) * (
        case.problem == "ridge" or model.label[0]
    )
    x[: model.nr_feature] = w[: model.nr_feature]
    return _Model(x, w[-1])


def _mean_strength(case: Case) -> float:
    """The λ beside a mean of the losses, of which the squared ones are halved."""
    return (PROBLEMS["ridge"] if case.problem == "ridge" else 1 / PROBLEMS[case.problem]) / len(case.y)


def _cyanure(library: Any, case: Case, method: str, tol: float) -> Any:
    options = {"fit_intercept": case.intercept, "n_threads": case.threads, "duality_gap_interval": 5, "verbose": False}
    model = library.Regression if case.problem == "ridge" else partial(library.Classifier, loss="logistic")
    return model(lambda_1=_mean_strength(case), solver=method, tol=tol**2, max_iter=5000, **options).fit(case.X, case.y)


def _glum(library: Any, case: Case, tol: float) -> Any:
    """On ridge it picks its closed form."""
    family, y = ("normal", case.y) if case.problem == "ridge" else ("binomial", case.y > 0)
    options = {"alpha": _mean_strength(case), "l1_ratio": 0, "fit_intercept": case.intercept}
    return library.GeneralizedLinearRegressor(family=family, gradient_tol=tol, **options).fit(case.X, y)


def error_measure(case: Case, name: str) -> Callable[[Any], float]:
    """F − F* of a fitted model. After cross-validation, that is at the C which it chose."""

    @cache
    def reference(C: float) -> Reference:
        kind, lam = ("ridge", C) if case.problem == "ridge" else ("logistic", 1 / (C * len(case.y)))
        problem = arssn_bench.make_problem(kind, case.X, case.y, lam, intercept=case.intercept)
        key = digest(["fit", name, case.X.shape, float(case.X.sum())])  # x* is certified at each use
        with use_threads(case.threads):
            found = Reference(problem, cached_optimum(problem, key, target=TARGET))
        if found.floor > TARGET:
            print(f"  the optimum is certified only to {found.floor:.0e}", file=sys.stderr)
        return found

    def error(model: Any) -> float:
        x = np.append(model.coef_, model.intercept_ if case.intercept else [])
        return reference(float(np.ravel(getattr(model, "C_", PROBLEMS[case.problem]))[0])).suboptimality(x)

    for C in _GRID if case.problem == "cv" else [PROBLEMS[case.problem]]:
        reference(float(C))
    return error


def attempts(
    fit: Fitter, error: Callable[[Any], float], clock: Callable[[], float], to_beat: float = math.inf
) -> Iterator[float]:
    """Yields 0 before each solve. After it, yields its seconds if it reached the target, and otherwise infinity."""
    tol, failed, reached, spent = 1e-3, 1.0, 0.0, 0.0
    for _ in range(12):
        yield 0.0
        began = clock()
        model = fit(tol)
        seconds, gap = clock() - began, error(model)
        yield seconds if gap <= TARGET else math.inf
        failed, reached = (failed, tol) if gap <= TARGET else (tol, reached)
        spent += seconds
        if gap > TARGET and seconds > to_beat + _NOISE_SECONDS:
            return
        if reached and failed / reached < 3.5:
            if spent > 1:
                return
            tol = reached  # a short solve is timed again
        elif not reached and tol < 1e-15:  # a tighter one means nothing in float64
            return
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
    own = math.nan
    if not options.peers_only:
        ours(case)(1e-5)  # loads or compiles the kernels
        own = best_seconds(attempts(ours(case), error, clock), case.threads, 10 * options.limit, ours(_tiny(case)))
    warm_ups = dict(peers(_tiny(case)))
    fastest, winner = math.inf, "none"
    for peer, fit in peers(case):
        limit, began = min(options.limit, _CLOSE * fastest), time.perf_counter()
        seconds = best_seconds(attempts(fit, error, clock, fastest), case.threads, limit, warm_ups[peer])
        print(f"  {peer}: {seconds:.3g} s, found in {time.perf_counter() - began:.1f} s", file=sys.stderr)
        fastest, winner = min((fastest, winner), (seconds, peer), key=lambda entry: entry[0])
    return own, fastest, winner


def print_group(title: str, sets: dict[str, Races], options: argparse.Namespace) -> None:
    print(f"\n### {title}\n")
    print("| data | shape | problem | intercept | threads | ours, s | fastest peer | peer, s | ratio |")
    print("|---" * 9 + "|", flush=True)
    ratios = defaultdict(list)
    for name, races in sets.items():
        problems = [problem for problem in races.problems.split() if problem in (options.problems or PROBLEMS)]
        try:
            X, y = races.data() if problems else (None, None)
        except arssn_bench.BenchError as error:
            print(error, file=sys.stderr)
            continue
        for problem, threads in product(problems, options.threads):
            # Cross-validation is raced as it is used, with scikit-learn's default.
            for intercept in ["yes"] if problem == "cv" else options.intercept:
                own, theirs, peer = race(Case(X, y, problem, intercept == "yes", threads), name, options)
                over, theirs = ("over ", options.limit) if math.isinf(theirs) else ("", theirs)
                storage = "sparse" if scipy.sparse.issparse(X) else "dense"
                shape = f"{X.shape[0]:,} × {X.shape[1]:,}, {storage}"
                cells = name, shape, problem, intercept, threads, f"{own:.3g}", peer, f"{over}{theirs:.3g}"
                print(f"| {' | '.join(map(str, cells))} | {over}{theirs / own:.2f} |", flush=True)
                kind = problem if problem in ("ridge", "cv") else f"logistic, {storage}"
                ratios[kind].append((theirs / own, f"{name}, {problem}; {peer}"))

    print("\n| problem | races | geometric mean | worst | best |\n" + "|---" * 5 + "|")
    for kind, found in sorted(ratios.items()):
        (worst, where), (best, _) = min(found), max(found)
        mean = statistics.geometric_mean(ratio for ratio, _ in found) if worst > 0 else worst
        print(f"| {kind} | {len(found)} | {mean:.2f} | {worst:.2f} ({where}) | {best:.2f} |", flush=True)


def main() -> None:
    groups = {"tuned-on": TUNED_ON, "held-out": HELD_OUT}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--groups", nargs="+", choices=groups, default=list(groups), help="by default both")
    parser.add_argument("--datasets", nargs="+", help="only these sets of the groups, or any other name or file")
    parser.add_argument(
        "--problems",
        nargs="+",
        choices=PROBLEMS,
        help="only these: λ of logistic regression, ridge at alpha = 1, or 10 values of C on 5 folds",
    )
    parser.add_argument("--threads", nargs="+", type=int, default=[1], help="for every contestant; by default 1")
    parser.add_argument("--intercept", nargs="+", choices=["no", "yes"], default=["no"], help="unpenalized")
    parser.add_argument("--limit", type=float, default=6.0, help="seconds for one solve by a peer; by default 6")
    parser.add_argument("--cpu", action="store_true", help="count CPU seconds, for one thread on a busy machine")
    parser.add_argument("--peers-only", action="store_true", help="try a held-out set without seeing our time on it")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    os.environ["SKLEARNEX_PREVIEW"] = "1"  # otherwise Intel's newton-cg is scikit-learn's
    compiling.patience_seconds = 0  # first_fit.py times the fits that come before any compile

    problems = " ".join(options.problems or ["1/n", "0.01/n", "ridge"])
    others = [name for name in options.datasets or [] if name not in TUNED_ON | HELD_OUT]
    chosen = {title: groups[title] for title in options.groups}
    chosen["other"] = {name: Races(partial(load, name), problems) for name in others}
    print("The ratio is the fastest peer's time over ours.")
    for title, sets in chosen.items():
        if sets := {name: races for name, races in sets.items() if name in (options.datasets or sets)}:
            print_group(title, sets, options)


if __name__ == "__main__":
    main()
