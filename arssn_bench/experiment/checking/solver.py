"""The faults of a solver that would make its curves wrong or unfair."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from arssn_bench.experiment.checking.cases import SOLVED, Case, CheckResult, Observation
from arssn_bench.experiment.checking.trial import Misbehaviour, Trial, own_generators
from arssn_bench.problems.build import make_problem
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Solver
from arssn_bench.user_code import describe_failure

_PROGRESS = 0.1  # of the error at the start
_STILL = 1e-3  # a run that moves by this share of its distance from the optimum has settled
_DISTANCES = (1, 2, 3, 4, 6, 8, 10, 13, 16, 20)
_SEARCH_SECONDS = 3.0
_COMPARED_ITERATIONS = 6


def check_solver(solver: Solver, objectives: Sequence[Objective]) -> CheckResult:
    verdict = CheckResult.of(
        objectives, lambda case: _examine(solver, case), l1=getattr(type(solver), "proximal", False)
    )
    if verdict.tried or verdict.faults:
        return verdict
    return replace(verdict, faults=["it refuses every problem that is tried"])


def _examine(solver: Solver, case: Case) -> Iterator[Observation]:
    try:
        if obstacle := case.refusal_by(solver):
            yield Observation(f"not tried, since it refuses: {obstacle}", kind="refusal")
        else:
            yield from _side_effects(solver.with_values(next(_tunings(solver, case.problem()))), case)
            yield from _failure_to_solve(solver, case)
    except Misbehaviour as error:
        yield Observation(str(error))
    except (Exception, SystemExit) as error:
        place, _, message = describe_failure(error).partition(f"{type(error).__name__}: ")
        yield Observation(f"it fails: {place}{type(error).__name__}", message and f": {message}")


def _failure_to_solve(solver: Solver, case: Case) -> Iterator[Observation]:
    trials, deadline = [], time.monotonic() + _SEARCH_SECONDS
    for values in _tunings(solver, case.problem()):
        trials.append(Trial(solver.with_values(values), case))
        if trials[-1].error <= SOLVED:
            return
        if time.monotonic() > deadline:
            break
    yield _shortfall(trials, case)


def _tunings(solver: Solver, problem: Problem) -> Iterator[dict[str, Any]]:
    """Yield parameters to try: those at which tuning starts, and then ever further from there on each ladder."""
    ladders = solver.search_space(problem)
    start = {name: ladder.values[ladder.start] for name, ladder in ladders.items()}
    yield solver.settled(start, problem)
    for distance in _DISTANCES:
        for name, ladder in ladders.items():
            for rung in (ladder.start + side * distance * (ladder.caution or 1) for side in (1, -1)):
                if 0 <= rung < len(ladder.values):
                    yield solver.settled(start | {name: ladder.values[rung]}, problem)


def _side_effects(solver: Solver, case: Case) -> Iterator[Observation]:
    # One instance serves a run and its warm-up, so one serves these.
    first, again = (Trial(solver, case, iterations=_COMPARED_ITERATIONS) for _ in range(2))
    drew_from = [name for name in first.drew_from if name in again.drew_from]  # an import may draw once
    for name in drew_from:
        yield Observation(
            f"it uses `{name}`, which the run's seed does not govern. Take every random number from `rng`"
        )
    for name in first.kept:
        yield Observation(f"it keeps state in `{name}` between calls, so a timed run would gain from its warm-up")
    if drew_from or first.kept:
        return
    repeats, own = _same(first, again), own_generators(solver, case)
    if own and (not repeats or _same(first, Trial(solver, case, 1, _COMPARED_ITERATIONS))):
        yield Observation(f"`{own[0]}` is a random generator that the run's seed does not govern. Use `rng`")
    elif not repeats or first.passes != again.passes:
        yield Observation("two calls with one seed differ: it takes random numbers from outside `rng`, or keeps state")


def _same(one: Trial, other: Trial) -> bool:
    """Return whether two trials have the same iterates, up to rounding, since a library may sum in another order."""
    return len(one.iterates) == len(other.iterates) and np.allclose(
        one.iterates, other.iterates, rtol=1e-9, atol=1e-12, equal_nan=True
    )


def _shortfall(trials: list[Trial], case: Case) -> Observation:
    best = min(trials, key=lambda trial: trial.error)
    figures = f" (after {len(best.iterates):,} iterations, F − F* is {best.error:.2g} times that at x = 0)"
    optimum = case.reference.optimum.x
    if case.l1:
        smooth = replace(case, l1=False).reference.optimum.x
        if any(_is_nearer(trial.iterates[-1], smooth, optimum) for trial in trials):
            return Observation("it ignores the L1 term. End each step with `problem.prox`")
    for x in (trial.iterates[-1] for trial in trials if _has_settled(trial, optimum)):
        if case.objective.intercept and _is_nearer(x, _optimum_if_all_penalized(case), optimum):
            return Observation("it penalizes the intercept. Use `problem.penalty * x`, not `problem.mu * x`")
        if best.error < 1 and not best.error < case.error_left(x) / 10:
            return Observation("it settles at a point that is not the optimum. Is its gradient that of F?", figures)
    if best.error <= _PROGRESS:
        return Observation("it gains, but does not solve a small problem", figures, kind="note")
    advice = " with any value that tuning would try" if len(trials) > 1 else ". A step size can be declared `tuned`"
    return Observation(f"it {'diverges' if best.error > 1 + SOLVED else 'makes no progress'}{advice}", figures)


def _has_settled(trial: Trial, optimum: np.ndarray) -> bool:
    earlier, x = trial.iterates[(len(trial.iterates) - 1) // 2], trial.iterates[-1]
    return bool(
        len(trial.iterates) > 1
        and trial.error < 1
        and np.linalg.norm(x - earlier) < _STILL * min(np.linalg.norm(x), np.linalg.norm(x - optimum))
    )


def _is_nearer(x: np.ndarray, near: np.ndarray, far: np.ndarray) -> bool:
    return bool(np.linalg.norm(x - near) < np.linalg.norm(x - far) / 10)


def _optimum_if_all_penalized(case: Case) -> np.ndarray:
    problem, without = case.problem(), replace(case.objective, intercept=False)
    return find_optimum(make_problem(without, problem.data, problem.labels, problem.lam, problem.l1))
