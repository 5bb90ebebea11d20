"""The solvers' iterations in this checkout, timed in turn with those of an earlier commit."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from itertools import islice, product
from pathlib import Path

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


def serve() -> None:
    """Time each case that is asked for, with whichever version of the package is on the path."""
    from functools import cache

    import numpy as np

    import arssn_bench
    from arssn_bench.kernels.threads import use_threads
    from arssn_bench.solvers.registry import BUILT_IN

    @cache
    def problem_of(loss: str, data: str) -> arssn_bench.Problem:
        dataset = arssn_bench.load_dataset(data)
        return arssn_bench.make_problem(loss, dataset.matrix, dataset.labels, 1e-4)

    for line in sys.stdin:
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
        print(f"| seconds ÷ {commit}'s | {' | '.join(solvers)} |\n|{'---|' * (1 + len(solvers))}")
        for loss, data in product(options.losses, options.data):
            cells, source = [], str(Path(data).absolute()) if Path(data).is_file() else data
            for name in solvers:
                case = loss, source, name
                rounds = [[_seconds(version, case) for version in versions] for _ in range(1 + options.rounds)]
                cells.append(f"{statistics.median(now / then for now, then in rounds[1:]):.2f}")  # the first compiles
            print(f"| {loss}, {Path(data).name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
