"""A mini-batch's logistic gradient by `problem.batch`, timed in turn with the NumPy or SciPy lines that do the same."""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import arssn_bench
from arssn_bench.kernels.threads import use_threads

_SIZES = (64, 256)
_DENSE_SHAPES = ((2000, 10), (2000, 60), (5000, 784), (2000, 5000))
_BATCHES, _ROUNDS, _LAMBDA = 40, 15, 1e-4


def _seconds(gradient: Callable[[np.ndarray], np.ndarray], batches: np.ndarray) -> float:
    started = time.process_time()
    for rows in batches:
        gradient(rows)
    return (time.process_time() - started) / len(batches)


def _cell(problem: arssn_bench.Problem, size: int, rng: np.random.Generator) -> str:
    A, b, x = problem.data, problem.labels, rng.standard_normal(problem.features) / problem.features

    def by_batch(rows: np.ndarray) -> np.ndarray:
        return problem.batch(rows).gradient(x)

    def by_hand(rows: np.ndarray) -> np.ndarray:
        part, y = A[rows], b[rows]
        return part.T @ (-y / (1 + np.exp(y * (part @ x)))) / len(rows) + _LAMBDA * x

    np.testing.assert_allclose(by_batch(np.arange(size)), by_hand(np.arange(size)), atol=1e-10)
    rounds = [
        [_seconds(way, rng.integers(problem.rows, size=(_BATCHES, size))) for way in (by_batch, by_hand)]
        for _ in range(_ROUNDS)
    ]
    ours, ratio = statistics.median(ours for ours, _ in rounds), statistics.median(a / b for a, b in rounds)
    return f"{ratio:.2f} ({1e6 * ours:.0f} µs)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="*", default=["w8a"], help="names or files, besides the random dense matrices")
    rng = np.random.default_rng(0)
    sets = {f"dense, {n} × {d}": (rng.standard_normal((n, d)), rng.choice([-1, 1], n)) for n, d in _DENSE_SHAPES}
    for source in parser.parse_args().data:
        dataset = arssn_bench.load_dataset(source)
        sets[Path(source).name] = dataset.matrix, dataset.labels
    print(f"| seconds ÷ by hand | {' | '.join(f'{size} rows' for size in _SIZES)} |\n|{'---|' * (1 + len(_SIZES))}")
    with use_threads(1):
        for name, (data, labels) in sets.items():
            problem = arssn_bench.make_problem("logistic", data, labels, _LAMBDA)
            print(f"| {name} | {' | '.join(_cell(problem, size, rng) for size in _SIZES)} |", flush=True)


if __name__ == "__main__":
    main()
