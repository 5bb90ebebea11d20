"""CPU seconds and peak memory of reading a click log with hashed text fields, at two sizes.

python scripts/benchmarks/tables.py [ROWS ...]
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

# How many values each hashed field is drawn from. The last two grow with the log, as devices and addresses do.
FIXED_FIELDS = (20, 300, 5_000, 5_000, 8_000, 40)
SHARES_OF_ROWS = (0.1, 0.3)
ROWS_PER_WRITE = 100_000


def write_click_log(path: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    sizes = [*FIXED_FIELDS, *(int(share * rows) for share in SHARES_OF_ROWS)]
    hexadecimal = np.frombuffer(b"0123456789abcdef", np.uint8)
    with path.open("wb") as file:
        file.write(f"click,slot,{','.join(f'field{index}' for index in range(len(sizes)))}\n".encode())
        for start in range(0, rows, ROWS_PER_WRITE):
            count = min(ROWS_PER_WRITE, rows - start)
            text = np.full((count, 4 + 9 * len(sizes)), ord(","), np.uint8)
            text[:, 0], text[:, 2] = (
                hexadecimal[random.binomial(1, 0.2, count)],
                hexadecimal[random.integers(8, size=count)],
            )
            for index, size in enumerate(sizes):
                hashes = (random.integers(size, size=count) + 1) * 2654435761 % 2**32
                text[:, 4 + 9 * index : 12 + 9 * index] = hexadecimal[hashes[:, None] >> np.arange(28, -1, -4) & 15]
            text[:, -1] = ord("\n")
            file.write(text.tobytes())


def measure(rows: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clicks.csv")
        write_click_log(path, rows)
        command = [sys.executable, "-m", "arssn_bench", "data", "info", str(path), "--json"]
        command += ["--label-column", "click", "--categories", "one-hot"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"ARSSN_BENCH_DATA": folder}) as child:
            assert child.stdout is not None
            summary = json.load(child.stdout)
            usage = os.wait4(child.pid, 0)[2]
        size, seconds = path.stat().st_size / 1e6, usage.ru_utime + usage.ru_stime
    peak = usage.ru_maxrss * 1024 / 1e6  # Linux counts it in KiB
    return f"| {rows:,} | {size:,.0f} MB | {summary['features']:,} | {seconds:.1f} | {peak:,.0f} MB |"


if __name__ == "__main__":
    print("| rows | file | features | CPU seconds | peak memory |\n|---|---|---|---|---|")
    for rows in map(int, sys.argv[1:] or [1_000_000, 10_000_000]):
        print(measure(rows), flush=True)
