"""The curves of the journal paper's figures, which ship with the package and are read as the results `jmlr`.

`read_results(NAME)` gives them unless there is a local folder of that name, and `read_results(FOLDER)` always does.
`Run.is_authors` tells their runs from anyone else's. Their `data_hash` is NAME, which keeps them apart from runs on a
data set of the same name.

A trace has `suboptimality`, and `iteration` in figure 1 or `seconds` in the others. Its other columns are NaN, and its
rows are points of the drawn line, so they may be many iterations apart. The authors ran to no target: `target` is the
error at which we read their curves, and `status` says whether a curve gets there.
"""

import csv
import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

from arssn_bench.results.row import SummaryRow

NAME = "jmlr"
FOLDER = Path(__file__).resolve().with_name(NAME)

CREDIT = "Ye, Luo and Zhang, JMLR 21(142), 2020 (CC BY 4.0), read from their figures and thinned"
MACHINE = "a laptop's i7-7700HQ, with SVRG in C++ and the rest in MATLAB"

TARGET = 1e-10
NOISE = 1e-13  # below this their curves show rounding

_FILE = "curves.csv"
_CPU = "Intel Core i7-7700HQ"
_SHAPES = {
    "gisette": (6_000, 5_000),
    "sido0": (12_678, 4_932),
    "svhn": (19_082, 3_072),
    "rcv1": (20_242, 47_236),
    "real-sim": (72_309, 20_958),
    "avazu": (2_085_163, 999_975),
}

_START_TOLERANCE = 0.005  # relative. A log10 that is misread by 0.002 is off by 0.46%, which stays within it
_LIKELY_CAUSES = {
    "svhn": (
        "The paper does not say how its pixels were scaled, and SVHN.scale.xz is our guess. The other choice is the "
        "unscaled SVHN.xz of the LIBSVM collection, with `classes: [2, 3]`, as it is or with a `scale` such as "
        "unit-rows or standard."
    ),
    "avazu": (
        "The paper does not say from which file it took the first 2,085,163 rows, and avazu-app.bz2 is our guess. The "
        "other choices in the LIBSVM collection are avazu-app.tr.bz2, avazu-site.bz2 and avazu-site.tr.bz2, with "
        "`rows: 2085163`."
    ),
}
_USUAL_CAUSE = "The likely cause is another version of the file, or features that the authors scaled otherwise."


class _Line(NamedTuple):
    """The labels that identify one curve in the authors' figures."""

    problem: str
    dataset: str
    lambda_text: str
    solver: str
    size_text: str

    @property
    def trace_file(self) -> str:
        return f"{_FILE}#{','.join(self)}"


def is_meant_by(folder: Path) -> bool:
    """Return whether a folder's name stands for the authors' curves. A local folder of that name comes first."""
    return folder == FOLDER or (folder == Path(NAME) and not folder.is_dir())


def rows() -> list[SummaryRow]:
    """Return a summary row for each of the authors' curves, figure by figure, with ARSSN first as in our own runs."""
    order = sorted(
        _points(), key=lambda line: (line.problem != "ridge", list(_SHAPES).index(line.dataset), line.solver != "arssn")
    )
    return [_row(line, _points()[line]) for line in order]


def trace_rows(trace_file: str) -> list[dict[str, float]]:
    """Return the points of the curve whose summary row names `trace_file`, each by the columns of a trace."""
    return {line.trace_file: points for line, points in _points().items()}[trace_file]


def sample_sizes(problem: str, paper_dataset: str, lambda_text: str, solver: str) -> tuple[str, ...]:
    """Return the sizes, such as ("5%", "10%"), at which the authors plotted a solver in a panel, or none."""
    lines = _panel(problem, paper_dataset, lambda_text)
    return tuple(line.size_text for line in lines if line.solver == solver and line.size_text)


def start_error(problem: str, paper_dataset: str, lambda_text: str) -> float | None:
    """Return F(0) − F* in a panel of the authors'. It is None if they have no such panel, and in figure 1.

    The curves of figure 1 begin after one step, each at a height of its own.
    """
    firsts = (_points()[line][0] for line in _panel(problem, paper_dataset, lambda_text))
    return next((point["suboptimality"] for point in firsts if point.get("seconds") == 0), None)


def start_mismatch(problem: str, paper_dataset: str, lambda_text: str, our_start: float) -> str | None:
    """Return a warning if our F(0) − F* is more than 0.5% from the authors', which means that the data differ."""
    theirs = start_error(problem, paper_dataset, lambda_text)
    if theirs is None or not math.isfinite(our_start) or (gap := abs(our_start / theirs - 1)) <= _START_TOLERANCE:
        return None
    return (
        f"{paper_dataset} may not be the authors' data: at λ = {lambda_text}, F(0) − F* is {our_start:#.4g} here and "
        f"{theirs:#.4g} in their figure, which is {gap:.1%} apart. {_LIKELY_CAUSES.get(paper_dataset, _USUAL_CAUSE)}"
    )


def _panel(problem: str, dataset: str, lambda_text: str) -> list[_Line]:
    return [line for line in _points() if line[:3] == (problem, dataset, lambda_text)]


@cache
def _points() -> dict[_Line, list[dict[str, float]]]:
    found: dict[_Line, list[dict[str, float]]] = {}
    with (FOLDER / _FILE).open(encoding="utf-8", newline="") as file:
        for cells in csv.DictReader(file):
            line = _Line(*(cells[name] for name in ("problem", "dataset", "lambda", "solver", "sample_size")))
            x = float(cells["x"])
            place = {"seconds": x} if cells["x_unit"] == "seconds" else {"iteration": float(round(x))}
            found.setdefault(line, []).append(place | {"suboptimality": 10 ** float(cells["log10_error"])})
    return found


def _row(line: _Line, points: list[dict[str, float]]) -> SummaryRow:
    count, features = _SHAPES[line.dataset]
    last, sampled = points[-1], bool(line.size_text)
    return SummaryRow(
        dataset=line.dataset,
        problem=line.problem,
        lam=float(line.lambda_text.removesuffix("/n")) / (count if line.lambda_text.endswith("/n") else 1),
        lambda_text=line.lambda_text,
        solver=line.solver,
        label=line.solver.upper(),
        origin="paper" if sampled else "baseline",
        sample_size=round(count * float(line.size_text.removesuffix("%")) / 100) if sampled else None,
        sample_size_text=line.size_text,
        configured={"alpha": "tuned"} if sampled else {},  # they keep one α for a run, and give no value
        status="converged" if last["suboptimality"] <= TARGET else "budget",
        iterations=int(last["iteration"]) if "iteration" in last else None,
        seconds=last.get("seconds"),
        suboptimality=last["suboptimality"],
        trace_file=line.trace_file,
        target=TARGET,
        floor=NOISE,
        rows=count,
        features=features,
        data_kind="real",
        paper_data=True,
        data_hash=NAME,
        cpu=_CPU,
    )
