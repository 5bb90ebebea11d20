"""The solvers' iterations in this checkout, or with --fits its estimators, timed in turn with an earlier commit's."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import Any

_CHECKOUT = Path(__file__).parents[2]
_DATA = ("digits", "w8a", "rcv1-standin")
# Each one's parameters, and the iterations that are timed together with its set-up.
_SOLVERS = {
    "arssn": ({"sample_size": 100, "gamma": 64, "momentum": 0.5}, 8),
    "agd": ({}, 8),
    "svrg": ({}, 4),
    "svrg-importance": ({}, 4),
    "katyusha": ({}, 2),
    "lissa": ({"gradient_steps": 0}, 4),
    "sketchy-saga": ({}, 2),
    "svrn": ({"sample_size": 100}, 4),
}

_LEAST_FIT_SECONDS = 0.03  # a shorter fit is repeated


def _fits() -> dict[str, Callable[[], tuple[Any, Any, Any]]]:
    """By name, a function that gives an estimator and its data. Together they take every route of a fit."""
    import numpy as np
    from fit_sets import HELD_OUT, TUNED_ON, load
    from sklearn import datasets

    from arssn_bench import LogisticRegression, LogisticRegressionCV, Ridge

    def gaussian(rows: int, columns: int, classes: int) -> tuple[Any, Any]:
        rng = np.random.default_rng(0)
        X = rng.standard_normal((rows, columns))
        return X, np.argmax(X @ rng.standard_normal((columns, classes)) / 10 + rng.gumbel(size=(rows, classes)), 1)

    def garments() -> tuple[Any, Any]:
        from arssn_bench.datasets.named import pictures

        pixels, labels = pictures._read_pictures(pictures.find_files(pictures.TRAINING_FILES))
        return pixels[:1500] / 255, labels[:1500]

    sets = {name: races.data for name, races in (TUNED_ON | HELD_OUT).items()} | {
        "iris": partial(datasets.load_iris, return_X_y=True),
        "cancer": partial(datasets.load_breast_cancer, return_X_y=True),
        "ten digits": partial(datasets.load_digits, return_X_y=True),
        "ten garments": garments,
        "ten topics": partial(load, "reuters-topics.svm.xz", labels="numbers"),
        "narrow Gaussian": partial(gaussian, 50_000, 20, 2),
        "five Gaussian classes": partial(gaussian, 20_000, 100, 5),
    }
    many = "iris", "ten digits", "ten garments", "ten topics", "five Gaussian classes"
    cases = {
        LogisticRegression: (*many, "cancer", "narrow Gaussian", "shirts", "fashion-wide", "reuters-1000", "a9a"),
        Ridge: ("cancer", "shirts", "fashion-offset", "basehock", "w8a"),
        LogisticRegressionCV: ("iris", "cancer", "basehock"),
    }
    return {
        f"{model.__name__}, {name}": lambda model=model, name=name: (model(n_jobs=1), *sets[name]())
        for model, names in cases.items()
        for name in names
    }


def serve() -> None:
    """Time each case that is asked for, with whichever version of the package is on the path."""
    from functools import cache

    import numpy as np

    import arssn_bench
    from arssn_bench.estimators import compiling
    from arssn_bench.kernels.threads import use_threads
    from arssn_bench.solvers.registry import BUILT_IN

    @cache
    def problem_of(loss: str, data: str) -> arssn_bench.Problem:
        dataset = arssn_bench.load_dataset(data)
        return arssn_bench.make_problem(loss, dataset.matrix, dataset.labels, 1e-4)

    prepared = cache(lambda name: _fits()[name]())
    compiling.patience_seconds = 0.0
    for line in sys.stdin:
        if (name := line.rstrip("\n")) in _fits():
            (model, X, y), count, started = prepared(name), 0, time.process_time()
            while (seconds := time.process_time() - started) < _LEAST_FIT_SECONDS:
                model.fit(X, y)
                count += 1
            print(seconds / count, flush=True)
            continue
        loss, data, name = line.rstrip("\n").split("\t")
        problem, (parameters, iterations) = problem_of(loss, data), _SOLVERS[name]
        run = BUILT_IN[name](**parameters).iterate(problem.fresh(), np.random.default_rng(0))
        with use_threads(1):
            started = time.process_time()
            list(islice(run, iterations))
            print(time.process_time() - started, flush=True)


def _seconds(process: subprocess.Popen, case: tuple[str, ...]) -> float:
    print(*case, sep="\t", file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--data", nargs="+", default=_DATA, help="names or files")
    parser.add_argument("--solvers", nargs="+", default=["arssn", "agd", "svrg"], choices=_SOLVERS)
    parser.add_argument("--losses", nargs="+", default=["logistic", "ridge"])
    parser.add_argument("--fits", nargs="?", const="", metavar="TEXT", help="time the fits whose names hold this text")
    parser.add_argument("--rounds", type=int, default=11)
    options = parser.parse_args()
    commit, solvers = options.commit, options.solvers

    from arssn_bench.datasets import data_folder

    with tempfile.TemporaryDirectory() as earlier, ExitStack() as stack:
        archive = subprocess.check_output(["git", "archive", commit, "arssn_bench"], cwd=_CHECKOUT)
        subprocess.run(["tar", "--extract", "--directory", earlier], input=archive, check=True)
        command = [sys.executable, "-c", "import release; release.serve()"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": Path(__file__).parent}
        shared = os.environ | {"ARSSN_BENCH_DATA": str(data_folder().absolute())}
        versions = [
            stack.enter_context(subprocess.Popen(command, env=shared | {"PYTHONPATH": str(tree)}, **pipes))
            for tree in (_CHECKOUT.absolute(), earlier)
        ]

        def ratio(*case: str) -> str:
            rounds = [[_seconds(version, case) for version in versions] for _ in range(1 + options.rounds)]
            return f"{statistics.median(now / then for now, then in rounds[1:]):.2f}"  # the first round compiles

        if options.fits is not None:
            print(f"| fit | seconds ÷ {commit}'s |\n|---|---|")
            for name in (name for name in _fits() if options.fits in name):
                print(f"| {name} | {ratio(name)} |", flush=True)
            return
        print(f"| seconds ÷ {commit}'s | {' | '.join(solvers)} |\n|{'---|' * (1 + len(solvers))}")
        for loss, data in product(options.losses, options.data):
            source = str(Path(data).absolute()) if Path(data).is_file() else data
            cells = [ratio(loss, source, name) for name in solvers]
            print(f"| {loss}, {Path(data).name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
