"""Measure the first parse of LIBSVM text against scikit-learn's reader, and a cached load, on generated data.

Every measurement is made in a new process, after its imports and with compiled code already on disk.
"""

import hashlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

from arssn_bench.datasets import DatasetSpec, load

REPEATS = 3
SOURCES = {
    "sparse": DatasetSpec(name="real-sim-standin", rows=50_000),
    "dense": DatasetSpec(name="svhn-standin", rows=1000),
}
# In a process that has loaded nothing yet, so that SciPy's import is on the clock.
CACHED_LOAD = """
import sys, time
from arssn_bench.datasets import load, spec_for
start = time.perf_counter()
load(spec_for(sys.argv[1]))
print(time.perf_counter() - start)
"""


def measure() -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _run(folder, __file__, "write", scratch)
        rows = [row for kind in SOURCES for row in _parse_rows(folder, folder / f"{kind}.svm", kind)]
        return [*rows, _cached_row(folder, folder / "sparse.svm")]


def _parse_rows(folder: Path, path: Path, kind: str) -> list[dict[str, Any]]:
    ours, peer = [], []
    for _ in range(REPEATS):
        shutil.rmtree(folder / "data", ignore_errors=True)
        ours.append(json.loads(_run(folder, __file__, "ours", str(path))))
        peer.append(json.loads(_run(folder, __file__, "peer", str(path))))
    what = f"first parse of LIBSVM text, {kind}, {path.stat().st_size / 1e6:.0f} MB"
    seconds, peer_seconds = (statistics.median(run["seconds"] for run in runs) for runs in (ours, peer))
    same = len({run["values"] for run in ours + peer}) == 1
    rows = [
        _row(
            f"{what}: time", f"{seconds:.2f} s", f"{peer_seconds:.2f} s (scikit-learn)", seconds / peer_seconds,
            "no slower", seconds <= peer_seconds,
        ),
        _row(f"{what}: values", "identical" if same else "different", "scikit-learn", None, "the same bits", same),
    ]  # fmt: skip
    if ours[0]["peak"] is not None:
        peak, size = statistics.median(run["peak"] for run in ours), ours[0]["size"]
        rows.append(
            _row(
                f"{what}: added peak memory", f"{peak / 1e6:.0f} MB", f"{size / 1e6:.0f} MB (the matrix)", peak / size,
                "at most 2 times", peak <= 2 * size,
            )
        )  # fmt: skip
    return rows


def _cached_row(folder: Path, path: Path) -> dict[str, Any]:
    _run(folder, "-c", CACHED_LOAD, str(path))
    seconds = statistics.median(float(_run(folder, "-c", CACHED_LOAD, str(path))) for _ in range(REPEATS))
    return _row(
        f"cached load, {path.stat().st_size / 1e6:.0f} MB of LIBSVM text",
        f"{seconds:.2f} s",
        "",
        None,
        "under 1 s",
        seconds < 1,
    )


def _row(what: str, ours: str, peer: str, ratio: float | None, target: str, met: bool) -> dict[str, Any]:
    return {"what": what, "ours": ours, "peer": peer, "ratio": ratio, "target": target, "met": bool(met)}


def _run(folder: Path, *arguments: str) -> str:
    environment = os.environ | {"ARSSN_BENCH_DATA": str(folder / "data")}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def _write_files(folder: Path) -> None:
    for name, spec in {**SOURCES, "warm-up": DatasetSpec(name="rcv1-standin", rows=300)}.items():
        dataset = load(spec)
        dump_svmlight_file(dataset.matrix.copy(), dataset.labels, str(folder / f"{name}.svm"), zero_based=False)


def _read(reader: str, path: Path) -> tuple[Any, np.ndarray]:
    if reader == "peer":
        return load_svmlight_file(path, zero_based=False)
    dataset = load(DatasetSpec(name=path.name, path=path))
    return dataset.matrix, dataset.labels


def _time_one_parse(reader: str, path: Path) -> dict[str, Any]:
    _read(reader, path.with_name("warm-up.svm"))
    resident = _reset_peak_memory()
    start = time.perf_counter()
    matrix, labels = _read(reader, path)
    seconds = time.perf_counter() - start
    parts = [matrix] if isinstance(matrix, np.ndarray) else [matrix.data, matrix.indices, matrix.indptr]
    for part in parts:
        part.sum()  # a mapped matrix counts as memory only once it is touched
    peak = None if resident is None else _memory("VmHWM") - resident
    rows = csr_array(matrix)
    arrays = rows.data, rows.indices.astype(np.int64), rows.indptr.astype(np.int64), labels
    values = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
    return {"seconds": seconds, "peak": peak, "size": sum(part.nbytes for part in parts), "values": values}


def _reset_peak_memory() -> int | None:
    """The memory in use now, or None on a system that can't measure a peak from this moment."""
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return None
    return _memory("VmRSS")


def _memory(field: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder]:
            _write_files(Path(folder))
        case ["ours" | "peer" as reader, path]:
            print(json.dumps(_time_one_parse(reader, Path(path))))
        case _:
            for row in measure():
                verdict = "met" if row["met"] else "MISSED"
                print(" | ".join([row["what"], row["ours"], row["peer"], row["target"], verdict]))
