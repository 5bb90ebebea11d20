"""The command as a whole: its start-up, and its time and memory at avazu's size against a tenth of the rows."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import yaml
from side_by_side import THREADS, Row, duration, row

from arssn_bench import read_results

_COMMAND = [sys.executable, "-m", "arssn_bench"]
_AVAZU_ROWS = 2_085_163
_MOST_GROWTH = 12


def measure() -> Iterator[Row]:
    seconds = statistics.median(_run(["--help"], {})[0] for _ in range(9))
    yield row("`--help`", duration(seconds), "", None, "< 0.3 s", seconds < 0.3)
    with tempfile.TemporaryDirectory() as scratch:
        _race(Path(scratch), 1000, 1)  # compiling has a peak of its own
        for threads in THREADS:
            tenth_peak, tenth = _race(Path(scratch), _AVAZU_ROWS // 10, threads)
            peak, full = _race(Path(scratch), _AVAZU_ROWS, threads)
            where = f"avazu-standin, {threads} thread{'s' * (threads > 1)}"
            sizes = f"{peak / 1e9:.2f} GB", f"{tenth_peak / 1e9:.2f} GB (a tenth)"
            met = peak < 3e9 and peak <= _MOST_GROWTH * tenth_peak
            yield row(f"{where}: peak memory", *sizes, peak / tenth_peak, f"≤ {_MOST_GROWTH}, and < 3 GB", met)
            for label, taken in full.items():
                times, growth = (duration(taken), f"{duration(tenth[label])} (a tenth)"), taken / tenth[label]
                yield row(f"{where}: {label} iteration", *times, growth, f"≤ {_MOST_GROWTH}", growth <= _MOST_GROWTH)


def _race(scratch: Path, rows: int, threads: int) -> tuple[int, dict[str, float]]:
    """From an empty data folder: the peak bytes, and each solver's median seconds an iteration."""
    folder = scratch / f"{rows}-{threads}"
    folder.mkdir()
    config = {
        "problem": "logistic",
        "datasets": [{"name": "avazu-standin", "rows": rows}],
        "lambda": "1/n",
        "sample_size": "1%",
        "solvers": [
            {"name": "arssn", "gamma": 8, "momentum": "paper"},
            {"name": "rssn", "gamma": 8},
            {"name": "agd", "step": 1},
            {"name": "svrg", "step": 0.5},
        ],
        "stop": {"suboptimality": 0, "iterations": 10},
    }
    (folder / "scale.yaml").write_text(yaml.safe_dump(config))
    arguments = ["run", str(folder / "scale.yaml"), "--out", str(folder / "out"), "--threads", str(threads)]
    _, peak = _run(arguments, {"ARSSN_BENCH_DATA": str(folder / "data")})
    results = read_results(folder / "out")
    traces = {run["label"]: results.trace(run) for _, run in results.summary.iterrows()}
    return peak, {label: (trace.seconds.diff() / trace.iteration.diff()).median() for label, trace in traces.items()}


def _run(arguments: list[str], environment: dict[str, str]) -> tuple[float, int]:
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen([*_COMMAND, *arguments], env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"arssn-bench {' '.join(arguments)} failed")
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
