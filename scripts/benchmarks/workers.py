"""A solver's seconds on a Dask worker, started with Dask's own defaults, against those of a serial run."""

import statistics
import tempfile
from collections import defaultdict
from collections.abc import Iterator

import distributed
from side_by_side import Row, duration, row

import arssn_bench

_CONFIG = {
    "problem": "logistic",
    # Vectors of this length are the ones whose pages an allocator may give back at each iteration.
    "datasets": {"name": "avazu-standin", "rows": 50_000},
    "lambda": "1/n",
    "solvers": ["arssn-auto", "liblinear-primal"],
    "stop": {"suboptimality": 1e-6, "seconds": 60},
}
_ROUNDS = 5
_MOST_RATIO = 1.1


def measure() -> Iterator[Row]:
    seconds: dict[str, dict[str | None, list[float]]] = defaultdict(lambda: defaultdict(list))
    loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None, **loopback) as cluster:
        address = cluster.scheduler_address
        for scheduler in (None, address) * _ROUNDS:
            with tempfile.TemporaryDirectory() as folder:
                summary = arssn_bench.run(_CONFIG, folder, threads=1, scheduler=scheduler).summary
            for run in summary.itertuples():
                if run.status != "converged":
                    raise arssn_bench.BenchError(f"{run.solver} did not converge: {run.status} {run.message}")
                seconds[run.solver][scheduler].append(run.seconds)
    for solver, taken in seconds.items():
        worker, serial = statistics.median(taken[address]), statistics.median(taken[None])
        what = f"{solver} on a Dask worker, 50,000 rows of avazu-standin, 1 thread"
        ratio = worker / serial
        yield row(
            what, duration(worker), f"{duration(serial)} (serial)", ratio, f"≤ {_MOST_RATIO:.2f}", ratio <= _MOST_RATIO
        )
