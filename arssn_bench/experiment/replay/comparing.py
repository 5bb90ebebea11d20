"""Compares one stored run with its summary, and with what its solver gives now."""

from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.execution.edges import stop_of
from arssn_bench.experiment.timing.measuring import Conditions, measure
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.problem import Problem
from arssn_bench.problems.reference import Reference
from arssn_bench.results import layout
from arssn_bench.results.reading import Run
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.stepping import iterates_of
from arssn_bench.user_code import own_imports

_TOLERANCE = 1e-3  # relative. Another processor rounds otherwise
_PASSES_TOLERANCE = 0.02  # since an inner solve may then take a step more or fewer
_PATIENCE_FOR_A_LIBRARY = 10  # times its budget


@dataclass(frozen=True)
class ReplayedRun:
    run: Run
    outcome: Literal["same", "differs", "not replayed", "not comparable"]
    detail: str = ""


def compare(run: Run, solver: Solver, problem: Problem, reference: Reference, threads: int) -> ReplayedRun:
    if fault := _summary_fault(run, reference):
        return ReplayedRun(run, "differs", fault)
    if isinstance(solver, RestartedSolver):
        return _compare_whole_solves(run, solver, problem, reference, threads)
    with use_threads(threads, in_libraries=solver.threaded_blas):
        found = _errors_and_passes(set(run.trace["iteration"]), solver, problem, reference, run.seed or 0)
    noise = max(reference.floor, run.floor or 0.0)
    for iteration, error, passes in run.trace[["iteration", "suboptimality", "passes"]].itertuples(index=False):
        if iteration not in found:
            return ReplayedRun(run, "differs", f"it ends before iteration {iteration}")
        again, made = found[iteration]
        if not np.isclose(again, error, rtol=_TOLERANCE, atol=noise, equal_nan=True):
            return ReplayedRun(run, "differs", f"at iteration {iteration}, F − F* is {again:.3e}, and was {error:.3e}")
        if not np.isclose(made, passes, rtol=_PASSES_TOLERANCE):
            return ReplayedRun(
                run, "differs", f"at iteration {iteration}, it has made {made:.4g} passes, and had made {passes:.4g}"
            )
    return ReplayedRun(run, "same")


def _summary_fault(run: Run, reference: Reference) -> str | None:
    """Say how a run's row in the summary is at odds with the end of its trace, if it is."""
    last = run.trace.iloc[-1]
    listed = {"iteration": run.iterations, "passes": run.passes, "seconds": run.seconds}
    for column, value in (listed | {"suboptimality": run.suboptimality}).items():
        if not np.isclose(np.nan if value is None else value, last[column], rtol=_TOLERANCE, atol=0, equal_nan=True):
            return f"{layout.SUMMARY} has {value} for its {column}, and its trace {last[column]:.4g}"
    reachable = (1 + _TOLERANCE) * max(run.target or 0.0, reference.floor, run.floor or 0.0)
    if run.status == "converged" and not last["suboptimality"] <= reachable:
        return f"{layout.SUMMARY} says that it converged, and its trace ends at {last['suboptimality']:.3e}"
    return None


def _errors_and_passes(
    wanted: set[int], solver: Solver, problem: Problem, reference: Reference, seed: int
) -> dict[int, tuple[float, float]]:
    """Run the solver, and return F − F* and the passes so far at each of the wanted iterations that it reaches."""
    found, problem = {0: (reference.at_start.suboptimality, 0.0)}, problem.fresh()
    with (
        own_imports(type(solver)),
        closing(iterates_of(solver, problem, seed)) as iterates,
        suppress(np.linalg.LinAlgError),
        np.errstate(all="ignore"),
    ):
        for iteration, x in enumerate(islice(iterates, max(wanted)), 1):
            if iteration in wanted:
                found[iteration] = reference.suboptimality(np.array(x, dtype=np.float64)), problem.matrix.passes
    return found


def _compare_whole_solves(
    run: Run, solver: Solver, problem: Problem, reference: Reference, threads: int
) -> ReplayedRun:
    """Check that a library's solver still reaches the target.

    The clock chose which solves its trace holds, so only its arrival can be repeated.
    """
    if run.status != "converged":
        return ReplayedRun(run, "not comparable", "a library's solves that the clock ended")
    stop = stop_of(run, Stop(suboptimality=run.target or 0.0))
    stop = stop.model_copy(update={"seconds": _PATIENCE_FOR_A_LIBRARY * stop.limit("seconds")})
    if measure(solver, Conditions(problem, reference, stop, threads), run.seed or 0).trace.status == "converged":
        return ReplayedRun(run, "same")
    return ReplayedRun(run, "differs", "it no longer reaches the target")
