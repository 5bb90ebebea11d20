"""The functions for Python programs."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from arssn_bench import datasets
from arssn_bench.datasets import Dataset, DatasetSpec, LabelKind
from arssn_bench.errors import BenchError, InputError
from arssn_bench.experiment.config.document import Document, validated
from arssn_bench.experiment.config.loading import dataset_entry, load_config
from arssn_bench.experiment.config.quantities import (
    l1_text,
    l1_value,
    lambda_text,
    lambda_value,
    sample_size_text,
    sample_size_value,
)
from arssn_bench.experiment.config.settings import Stop, Tuning, as_list
from arssn_bench.experiment.config.solver_entries import configured_solver
from arssn_bench.experiment.execution.edges import DEFAULT_HOURS
from arssn_bench.experiment.execution.request import make_request
from arssn_bench.experiment.execution.runner import run_requests
from arssn_bench.experiment.timing.measuring import Conditions, measure
from arssn_bench.kernels.threads import available_cores, use_threads
from arssn_bench.problems import build
from arssn_bench.problems.losses.interface import Loss
from arssn_bench.problems.objective import find_objective
from arssn_bench.problems.optimum import find_optimum, largest_l1
from arssn_bench.problems.problem import Problem
from arssn_bench.problems.reference import Reference
from arssn_bench.results.reading import Results, read_results
from arssn_bench.solvers.interface import Shape, Solver, refusal
from arssn_bench.solvers.registry import find_method

_DEFAULT_SAMPLE_SIZE = "5%"


@dataclass(frozen=True)
class Solution:
    x: NDArray[np.float64]
    status: str  # converged, budget or diverged
    trace: pd.DataFrame  # with the columns of a trace file
    parameters: dict[str, Any]  # those given and those tuned
    f_star: float


def load_dataset(
    name_or_path: str | os.PathLike[str], *, regression: bool = False, labels: LabelKind | None = None, **options: Any
) -> Dataset:
    """Load a registered data set or a file. `options` are those of a config's data set, such as `rows` and `classes`.

    With `regression`, labels of more than two values are kept as they are. With `labels="numbers"`, so are two. With
    `labels="many"`, the classes are numbered from 0, as the multinomial loss takes them.
    """
    if labels not in (None, *get_args(LabelKind)):
        raise InputError(f"labels must be one of {', '.join(get_args(LabelKind))}. For a column, use `label_column`")
    entry = dataset_entry(os.fspath(name_or_path), options)
    spec = validated(DatasetSpec, entry, Document("load_dataset"))
    return datasets.load(spec, labels=labels or ("either" if regression else "classes"))


def make_problem(
    kind: str | type[Loss],
    matrix: Any,
    labels: ArrayLike,
    lam: float | str,
    *,
    intercept: bool = False,
    l1: float | str = 0.0,
) -> Problem:
    """Return the problem of minimizing a loss and a penalty on that data, for `solve` or a solver of your own.

    `kind` is what a config's `problem` may be, or a subclass of `Loss`. `matrix` is a NumPy array or a SciPy sparse
    matrix with the shape (n, d), and `labels` has n numbers. An intercept is the last entry of x, or for K classes the
    last K.

    `lam` is a number, or a form such as "0.1/n". `l1` is the strength ρ of an L1 term, written as `lam` is or as a
    share of ρ_max such as "10%". With an L1 term, `lam` may be 0.
    """
    objective = find_objective(kind, intercept=bool(intercept))
    sparse = scipy.sparse.issparse(matrix)
    try:
        matrix = scipy.sparse.csr_array(matrix) if sparse else np.asarray(matrix, dtype=np.float64)
        labels = np.asarray(labels, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the matrix and the labels must hold numbers: {error}") from error
    if matrix.ndim != 2 or 0 in matrix.shape or labels.shape != matrix.shape[:1]:
        raise InputError(f"a matrix of shape {matrix.shape} and labels of shape {labels.shape} make no problem")
    if not (math.isfinite(np.sum(matrix.data if sparse else matrix)) and np.isfinite(labels).all()):
        raise InputError("the matrix or the labels hold NaN or infinity")
    if fault := objective.loss.label_fault(labels):
        raise InputError(f"the loss {objective.name} can't take these labels: {fault}")
    if objective.loss.labels == "many" and len(np.unique(labels)) != objective.loss.count_scores(labels):
        raise InputError("the labels must number two or more classes from 0 with no gap, as np.unique's inverse does")
    try:
        lam, rho_text = lambda_value(lambda_text(lam), len(labels)), l1_text(l1)
        has_l1 = l1_value(rho_text, len(labels), None)
        if fault := objective.penalty_fault(lam, has_l1):
            raise ValueError(fault)
        smooth = build.make_problem(objective, matrix, labels, lam)
        if not has_l1:
            return smooth
        return build.make_problem(
            objective, smooth.matrix, labels, lam, l1_value(rho_text, len(labels), largest_l1(smooth))
        )
    except ValueError as error:
        raise InputError(str(error)) from error


def solve(
    problem: Problem,
    solver: str | type[Solver] = "arssn-auto",
    *,
    parameters: Mapping[str, Any] | None = None,
    suboptimality: float = 1e-10,
    seconds: float | None = None,
    iterations: int | None = None,
    passes: float | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Solution:
    """Run one solver as a config would: find the reference optimum, tune the open parameters, and trace the run.

    With neither `seconds` nor `passes`, the run has 30 seconds. For coefficients alone, the estimators are quicker,
    since they need no reference optimum.
    """
    _check_counts(threads=threads)
    _check_counts(0, seed=seed)
    limits = {"suboptimality": suboptimality, "seconds": seconds, "iterations": iterations, "passes": passes}
    stop, threads = validated(Stop, limits, Document("solve")), int(threads or available_cores())
    method, given = find_method(solver, Path.cwd()), dict(parameters or {})
    if method.takes_sample_size:
        try:
            size = sample_size_text(given.get("sample_size", _DEFAULT_SAMPLE_SIZE))
            given["sample_size"] = sample_size_value(size, problem.rows)
        except ValueError as error:
            raise InputError(str(error)) from error
    chosen = configured_solver(method, given, Document("solve"))
    if obstacle := refusal(chosen, Shape.of_problem(problem)):
        raise InputError(f"{method.label} can't run on this data: {obstacle}")
    with use_threads(threads):
        reference = Reference(problem, find_optimum(problem, target=stop.suboptimality))
    if doubt := reference.doubt(stop.suboptimality):
        logging.getLogger("arssn_bench").warning("%s F* may be too high by that much.", doubt)
    measured = measure(chosen, Conditions(problem, reference, stop, threads), seed, Tuning().budget)
    trace, chosen = measured.trace, chosen.with_values(measured.choice.values if measured.choice else {})
    assert trace.x is not None
    frame = pd.DataFrame([row.cells() for row in trace.rows]).astype({"passes": float})
    return Solution(trace.x, trace.status, frame, chosen.model_dump(exclude_none=True), reference.f_star)


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    datasets: Sequence[str] = (),
    solvers: Sequence[str] = (),
    force: bool = False,
    threads: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    stand_in: bool = False,
    seconds: float | None = None,
    passes: float | None = None,
    hours: float | None = None,
) -> Results:
    """Run what is missing of a config, as `arssn-bench run` does, and return the results.

    `config` may also be a dictionary, whose solvers may be classes. A data set that can't be had raises its error once
    the others have run. A failed run is a row of the summary.
    """
    _check_counts(threads=threads, jobs=jobs)
    loaded = load_config(config, stand_in=stand_in, seconds=seconds, passes=passes)
    request = make_request(loaded, Path(out) if out else None, as_list(datasets), as_list(solvers), force)
    (outcome,) = run_requests(
        [request], threads=threads, jobs=jobs, scheduler=scheduler, hours=hours, progress=lambda *_: None
    )
    for error in outcome.skipped.values():
        raise error
    if outcome.ran_out_of_time and not (outcome.ran or outcome.reused):
        raise BenchError(f"the {hours or DEFAULT_HOURS:g} hours ended before any run did. Give it more `hours`")
    return read_results(request.folder.path)


def _check_counts(least: int = 1, /, **counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and not (isinstance(count, int | np.integer) and count >= least):
            raise InputError(f"{name} must be a whole number of at least {least}, not {count!r}")
