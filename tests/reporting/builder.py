"""Results folders built to order, with traces that fall in a straight line on a log scale."""

import csv
import json
import math
from pathlib import Path

import numpy as np

from arssn_bench import read_results
from arssn_bench.files import digest, to_cell
from arssn_bench.reporting.analysis.curves import instances
from arssn_bench.results import layout
from arssn_bench.results.row import COLUMNS

ROWS = 10_000
START = 0.5
LABELS = {"arssn": "ARSSN", "rssn": "RSSN", "agd": "AGD", "svrg": "SVRG"}
FIXED = {"configured": {"alpha": "tuned"}}  # the authors' form of α


class Folder:
    """Keyword arguments, here and in `add`, are cells of summary.csv."""

    def __init__(self, path, **cells):
        self.path = Path(path)
        self.cells = cells
        self.rows = []
        (self.path / "traces").mkdir(parents=True)

    def add(self, solver, seconds=1.0, *, size=None, lam="1/n", iterations=100, points=21, errors=None, **cells):
        """A run for each of `seconds`, which is when it stops. `status` may be a list too."""
        times = np.atleast_1d(seconds).tolist()
        statuses = np.broadcast_to(cells.pop("status", "converged"), len(times)).tolist()
        counts = np.broadcast_to(iterations, len(times)).tolist()
        for seed, (time, status, count) in enumerate(zip(times, statuses, counts, strict=True)):
            row = {
                "dataset": "digits",
                "problem": "logistic",
                "lambda": float(lam[:-2]) / ROWS if lam.endswith("/n") else float(lam),
                "lambda_text": lam,
                "solver": solver,
                "label": LABELS.get(solver, solver),
                "sample_size": round(ROWS * size / 100) if size else "",
                "sample_size_text": f"{size:g}%" if size else "",
                "seed": seed,
                "status": status,
                "f_star": 0.25,
                "target": 1e-10,
                "budget_seconds": 30,
                "floor": 1e-16,
                "rows": ROWS,
                "features": 500,
                "data_kind": "real",
                "paper_data": False,
                "data_hash": "aaaa1111bbbb2222",
                "host": "node1",
                "cpu": "Some CPU",
                "threads": 2,
                "contended": False,
                **self.cells,
                **cells,
            }
            if swept := row.get("swept"):
                row["configured"] = {**row.get("configured", {}), **swept}
                row["label"] += f" ({', '.join(f'{key}={value}' for key, value in swept.items())})"
            row.setdefault("run_id", digest([row, time]))
            if status != "failed":
                row |= self._write_trace(row, time, count, points, errors)
            self.rows.append(row)
        return self

    def _write_trace(self, row, seconds, iterations, points, errors):
        if errors is None:
            last = {"converged": 0.9 * (row["target"] or 1e-10), "budget": 1e-4, "diverged": 1e6}[row["status"]]
            errors = np.geomspace(START, last, min(points, iterations + 1)).tolist()
            if row["status"] == "diverged":
                errors[-1] = math.inf
        steps = np.linspace(0, iterations, len(errors)).round().astype(int).tolist()
        lines = [
            [
                step,
                "" if row.get("origin") == "outside" else 2 * step,
                seconds * step / iterations,
                0.25 + error,
                error,
                1,
            ]
            for step, error in zip(steps, errors, strict=True)
        ]
        metrics = row.get("metrics", {})
        lines = [[*line, *(values[place] for values in metrics.values())] for place, line in enumerate(lines)]
        name = f"traces/{len(self.rows)}.csv"
        with (self.path / name).open("w", newline="") as file:
            csv.writer(file).writerows([[*layout.TRACE_COLUMNS, *metrics], *lines])
        ends = ("iterations", "passes", "seconds", "objective", "suboptimality")
        return {"trace": name, **dict(zip(ends, lines[-1], strict=False))}

    def write(self, columns=tuple(COLUMNS), manifest=None):
        with (self.path / layout.SUMMARY).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(
                [columns, *([_cell(row.get(name, "")) for name in columns] for row in self.rows)]
            )
        if manifest is not None:
            (self.path / layout.MANIFEST).write_text(json.dumps({"format_version": 1, **manifest}))
        return self.path

    def instances(self):
        return instances(read_results(self.write()))

    def curve(self):
        ((curve,),) = [instance.curves for instance in self.instances()]
        return curve


def _cell(value):
    if isinstance(value, dict | bool):
        return json.dumps(value)
    return to_cell(value) if isinstance(value, str) else value


def race(folder, lambdas=("1/n", "0.1/n", "0.01/n"), sizes=(1, 5), **cells):
    """The paper's four methods over three seeds, with ARSSN well ahead."""
    seeds = np.array([1.0, 1.1, 0.9])
    for hardness, lam in enumerate(lambdas, start=1):
        for size in sizes:
            steps = int(400 * hardness / size)
            folder.add("arssn", seeds * hardness / size**0.3, size=size, lam=lam, iterations=steps, **cells)
            folder.add("rssn", 4 * seeds * hardness / size**0.3, size=size, lam=lam, iterations=4 * steps, **cells)
        folder.add("agd", [30.0] * 3, lam=lam, iterations=5000, status="budget", **cells)
        folder.add("svrg", 3 * seeds * hardness**2 / 1.1, lam=lam, **cells)
    return folder
