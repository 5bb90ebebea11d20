"""Finds the solver or loss that a user names, and checks it. A loss gets a test of its derivatives, and a solve."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from arssn_bench.errors import InputError, suggestion
from arssn_bench.experiment.checking.cases import ROWS, SOLVED, Case, CheckResult, Observation
from arssn_bench.experiment.checking.solver import check_solver
from arssn_bench.experiment.config.document import Document
from arssn_bench.experiment.config.quantities import sample_size_text, sample_size_value
from arssn_bench.experiment.config.solver_entries import configured_solver
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.losses import LOSSES, ONE_SCORE_LOSSES
from arssn_bench.problems.losses.checking import loss_faults
from arssn_bench.problems.losses.interface import Loss
from arssn_bench.problems.objective import Objective, find_objective
from arssn_bench.solvers.first_order.agd_restart import AgdRestart
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.registry import BUILT_IN, find_method, registered_solvers, solver_name
from arssn_bench.user_code import ClassFile, describe_failure, plain_name

_SAMPLE_SIZE = "50%"
_ITERATIONS = 500


def check(name: str, parameters: Mapping[str, Any], problems: Sequence[str]) -> CheckResult:
    """Check the solver or the loss of that name, and return the verdict.

    A solver gets those `parameters`, and is tried on those `problems`, or on each built-in loss with one score a row.
    """
    with use_threads(1):
        if not (loss := _loss_named(name)):
            return check_solver(
                _solver_named(name, parameters), [find_objective(it) for it in problems or ONE_SCORE_LOSSES]
            )
        if parameters or problems:
            raise InputError(f"{name} is a loss, and --set and --problem are for a solver")
        if faults := loss_faults(loss.source.load() if isinstance(loss.source, ClassFile) else loss.source):
            return CheckResult(0, faults, [])
        return CheckResult.of([loss], _loss_findings)


def _loss_named(name: str) -> Objective | None:
    if name.strip().endswith(".py"):
        raise InputError(f"name the class too, as in '{name}:MyClass'")
    if file := ClassFile.named(name, Path(), object):
        if not issubclass(file.load(), Loss | Solver):
            raise InputError(f"{file.name} is not a subclass of arssn_bench.Solver or of arssn_bench.Loss")
        return Objective(file.name, file, False, file.fingerprint) if issubclass(file.load(), Loss) else None
    known = [*LOSSES, *BUILT_IN, *registered_solvers()]
    if solver_name(name) not in known:
        raise InputError(f"'{name}' is not file.py:Class, a solver or a loss. {suggestion(solver_name(name), known)}")
    return find_objective(name) if plain_name(name) in LOSSES else None


def _solver_named(name: str, parameters: Mapping[str, Any]) -> Solver:
    method, given = find_method(name, Path()), dict(parameters)
    if method.takes_sample_size:
        try:
            given["sample_size"] = sample_size_value(sample_size_text(given.get("sample_size", _SAMPLE_SIZE)), ROWS)
        except ValueError as error:
            raise InputError(str(error)) from error
    for key, field in method.solver_class.model_fields.items():
        if field.is_required() and key not in given:
            raise InputError(f"{method.name} has no default for '{key}'. Give it a value with --set {key}=VALUE")
    return configured_solver(method, given, Document("--set"))


def _loss_findings(case: Case) -> list[Observation]:
    try:
        with np.errstate(all="ignore"):
            return list(_solve(case))
    except Exception as error:
        return [Observation(f"a small solve fails: {describe_failure(error)}")]


def _solve(case: Case) -> Iterator[Observation]:
    problem, reference = case.problem(), case.reference
    gap = problem.value(np.zeros(problem.features)) - reference.f_star
    if not reference.certificate <= SOLVED * gap:
        yield Observation(
            "Newton's method finds no optimum. The loss must be bounded below, and its slope must have no jump",
            f" (‖∇F‖ stays at {np.linalg.norm(reference.optimum.gradient):.2g})",
        )
    elif not math.isclose(reference.at_start.suboptimality, gap, rel_tol=1e-6):
        yield Observation(
            f"F − F* would be measured wrongly, since `{'quadratic' if problem.loss.quadratic else 'rise'}` does not "
            "agree with `value`",
            f" ({reference.at_start.suboptimality:.6g} at x = 0, against {gap:.6g})",
        )
    else:
        iterates = islice(AgdRestart().iterate(problem, np.random.default_rng(0)), _ITERATIONS)
        if not any(case.error_left(x) <= SOLVED for x in iterates):
            yield Observation(f"agd-restart does not reach Newton's optimum in {_ITERATIONS} iterations")
