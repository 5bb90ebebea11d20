"""Two more races from `fit` to coefficients, run as fit.py runs its own: an L1 term, and cross-validation.

An L1 race has ρ at a share of ρ_max, the least ρ that makes every coefficient 0. Its peers are LIBLINEAR, both its own
package and scikit-learn's copy, skglm and celer. Each is compiled beforehand, and gets the data in the layout that it
works in, off the clock. We get rows, as a user has them. Cross-validation is fit.py's race, on more sets.

Peers that are not installed are left out. celer is not in the extra `peers`: `pip install --no-deps celer` adds it.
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
from typing import Any

import fit
import numpy as np
import scipy.sparse
from fit import TARGET, Case, Fitter, attempts, best_seconds
from fit_sets import HELD_OUT, TUNED_ON, Data, load
from sklearn import datasets, linear_model

import arssn_bench
from arssn_bench.estimators import compiling
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference

_MANY = 100_000
_CLOSE = 2  # a peer is ended once a solve takes this many times as long as the fastest peer's
# ρ as a share of ρ_max, and whether there is an intercept. celer has none, and scikit-learn's LIBLINEAR penalizes it.
_L1_RACES = ("10%", False), ("1%", False), ("1%", True)


def _cancer() -> Data:
    X, y = datasets.load_breast_cancer(return_X_y=True)
    return Data(X, 2.0 * y - 1)


_SETS: dict[str, Callable[[], Data]] = {name: races.data for name, races in (TUNED_ON | HELD_OUT).items()}
_SETS |= {"cancer": _cancer, "fashion-3000": lambda: load("fashion-pixels").rows(3000)}

# No constant was chosen on the held-out sets. Apart from w8a and cancer, they share their sources with the others.
GROUPS = {
    ("l1", "tuned-on"): "digits fashion-3000 fashion-wide a9a basehock reuters molecules-4000 flights-60000",
    ("l1", "held-out"): "cancer sandals-standardized molecules-dense w8a basehock-binary reuters-5000-times-3 "
    "molecules-1000 flights-15000",
    ("cv", "tuned-on"): "fashion-wide a9a-8000 basehock reuters-1000 flights-5000",
    ("cv", "held-out"): "cancer bags-small w8a-10000 basehock-binary molecules-1000 flights-15000",
}


def l1_peers(X: Any, y: np.ndarray, rho: float, intercept: bool) -> Iterator[tuple[str, Fitter]]:
    """Each minimizes the mean loss plus ρ‖w‖₁."""
    C, sparse = 1 / (rho * len(y)), scipy.sparse.issparse(X)
    by_columns = X.tocsc() if sparse else np.asfortranarray(X)
    if not intercept:
        is_new = "multi_class" not in linear_model.LogisticRegression().get_params()
        model = partial(linear_model.LogisticRegression, **{"l1_ratio": 1} if is_new else {"penalty": "l1"})
        options = {"C": C, "solver": "liblinear", "fit_intercept": False, "max_iter": _MANY, "random_state": 0}
        yield "LIBLINEAR in scikit-learn", lambda tol: model(tol=tol, **options).fit(X, y)
    if library := fit._liblinear_library(multicore=False):
        rows = library.problem(y, scipy.sparse.csr_matrix(X))
        yield "LIBLINEAR", partial(_liblinear, library, rows, X.shape[1], C, intercept)
    if find_spec("skglm"):
        for method in ("ProxNewton", "AndersonCD"):
            yield f"skglm {method}", partial(_skglm, method, by_columns, y, rho, intercept)
    if find_spec("celer") and not intercept:
        yield "celer PN", partial(_celer, True, by_columns, y, rho)
        yield "celer CD", partial(_celer, False, by_columns, y, rho)


def _liblinear(library: Any, rows: Any, width: int, C: float, intercept: bool, tol: float) -> Any:
    model, x = library.train(rows, f"-q -s 6 -c {C} -e {tol}" + " -B 1 -R" * intercept), np.zeros(width)
    w = np.ctypeslib.as_array(model.w, (model.nr_feature + intercept,)) * model.label[0]
    x[: model.nr_feature] = w[: model.nr_feature]
    return fit._Model(x, w[-1])


def _skglm(method: str, X: Any, y: np.ndarray, rho: float, intercept: bool, tol: float) -> Any:
    """Its solver is called directly, which spares it its estimator's checks."""
    from skglm import datafits, penalties, solvers

    solver = getattr(solvers, method)(tol=tol * rho, max_iter=1000, fit_intercept=intercept)
    w = solver.solve(X, y, datafits.Logistic(), penalties.L1(rho))[0]
    return fit._Model(w[: X.shape[1]], w[-1])


def _celer(by_newton: bool, X: Any, y: np.ndarray, rho: float, tol: float) -> Any:
    path = import_module("celer").celer_path
    found = path(X, y, "logreg", alphas=[rho * len(y)], tol=tol, max_iter=1000, use_PN=by_newton)
    return fit._Model(found[1][:, 0], 0.0)


def l1_race(data: Data, share: str, intercept: bool, limit: float) -> tuple[float, float, str, int]:
    """Our seconds, the fastest peer's, its name, and the optimum's count of non-zeros."""
    (X, y), clock = data, time.perf_counter
    problem = arssn_bench.make_problem("logistic", X, y, 0, intercept=intercept, l1=share)
    reference = Reference(problem, best := find_optimum(problem, target=TARGET))
    if reference.floor > TARGET:
        print(f"  the optimum is certified only to {reference.floor:.0e}", file=sys.stderr)

    def error(model: Any) -> float:
        return reference.suboptimality(np.append(model.coef_, model.intercept_ if intercept else []))

    def ours(tol: float) -> Any:
        options = {"l1_ratio": 1, "fit_intercept": intercept, "tol": tol, "n_jobs": 1}
        return arssn_bench.LogisticRegression(1 / (problem.l1 * len(y)), **options).fit(X, y)

    ours(1e-5)  # loads or compiles the kernels
    own, fastest, winner = best_seconds(attempts(ours, error, clock), 1, 10 * limit, ours), math.inf, "none"
    warm_ups = dict(l1_peers(*fit._tiny(Case(X, y, "l1", intercept, 1))[:2], 0.01, intercept))
    for peer, fitter in l1_peers(X, y, problem.l1, intercept):
        warm_ups[peer](1e-2)  # here, so that skglm compiles once and not in every child
        seconds = best_seconds(attempts(fitter, error, clock, fastest), 1, min(limit, _CLOSE * fastest), warm_ups[peer])
        print(f"  {peer}: {seconds:.3g} s", file=sys.stderr)
        fastest, winner = min((fastest, winner), (seconds, peer), key=lambda entry: entry[0])
    return own, fastest, winner, np.count_nonzero(best[: X.shape[1]])


def races(kind: str, name: str, data: Data, limit: float) -> Iterator[tuple[str, float, float, str]]:
    if kind == "cv":
        options = argparse.Namespace(cpu=False, peers_only=False, limit=limit)
        yield "10 Cs, 5 folds, an intercept", *fit.race(Case(*data, "cv", True, 1), name, options)
        return
    for share, intercept in _L1_RACES:
        *outcome, nonzeros = l1_race(data, share, intercept, limit)
        yield f"{share} of ρ_max, {'an intercept, ' * intercept}{nonzeros:,} non-zeros", *outcome


def print_group(kind: str, group: str, names: list[str], limit: float) -> None:
    print(f"\n### {kind}, {group}\n\n| data | shape | problem | ours, s | fastest peer | peer, s | ratio |")
    print("|---" * 7 + "|", flush=True)
    ratios = []
    for name in names:
        try:
            data = _SETS.get(name, partial(load, name))()
        except arssn_bench.BenchError as error:
            print(error, file=sys.stderr)
            continue
        shape = f"{data.X.shape[0]:,} × {data.X.shape[1]:,}, {'sparse' if scipy.sparse.issparse(data.X) else 'dense'}"
        for problem, own, theirs, peer in races(kind, name, data, limit):
            over, theirs = ("over ", limit) if math.isinf(theirs) else ("", theirs)
            cells = name, shape, problem, f"{own:.3g}", peer, f"{over}{theirs:.3g}", f"{over}{theirs / own:.2f}"
            print(f"| {' | '.join(cells)} |", flush=True)
            if not over:  # where no peer arrives, the ratio says more about the limit than about us
                ratios.append((theirs / own, f"{name}, {problem}; {peer}"))
    if ratios:
        (worst, where), (best, _) = min(ratios), max(ratios)
        mean = statistics.geometric_mean(ratio for ratio, _ in ratios) if worst > 0 else worst
        print(f"\n{len(ratios)} races: geometric mean {mean:.2f}, worst {worst:.2f} ({where}), best {best:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--problems", nargs="+", choices=["l1", "cv"], default=["l1", "cv"], help="by default both")
    parser.add_argument("--groups", nargs="+", choices=["tuned-on", "held-out"], default=["tuned-on", "held-out"])
    parser.add_argument("--datasets", nargs="+", help="these names or files, in place of the groups")
    parser.add_argument("--limit", type=float, default=6.0, help="seconds for one solve by a peer; by default 6")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    compiling.patience_seconds = 0
    missing = [name for name in ("liblinear", "skglm", "celer") if not find_spec(name)]
    print("The ratio is the fastest peer's time over ours.", f"Not installed: {', '.join(missing)}." * bool(missing))
    for kind in options.problems:
        for group in ["chosen"] if options.datasets else options.groups:
            print_group(kind, group, options.datasets or GROUPS[kind, group].split(), options.limit)


if __name__ == "__main__":
    main()
