"""Tracing a solver that has no callback: each point is a whole solve from x = 0, timed by itself."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.timing.clock import now
from arssn_bench.experiment.timing.trace import Row, Trace
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.outside.restarted import Attempt

_TOLERANCES = [10.0**-digits for digits in range(-1, 17)]
_BISECTIONS = 3
_LONGEST_WARM_UP = 2.0
_MOST_ITERATIONS = 10**9
MOST_ATTEMPTS = 2 + len(_TOLERANCES) + _BISECTIONS


class WholeSolve(NamedTuple):
    row: Row
    x: Vector
    tolerance: float
    counted: bool  # whether the library reports its iterations

    def overran(self, stop: Stop) -> bool:
        return self.row.iteration > (stop.iterations or math.inf)


def solve_once(
    attempt: Attempt, reference: Reference, tolerance: float, most_iterations: int = _MOST_ITERATIONS
) -> WholeSolve:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # we cut these solvers short on purpose
        started = now()
        x, iterations = attempt(tolerance, most_iterations)
        seconds = now() - started
    with np.errstate(all="ignore"):
        return WholeSolve(
            Row(iterations or 0, None, seconds, *reference.measure(x)), x, tolerance, iterations is not None
        )


def tighten(attempt: Attempt, reference: Reference, stop: Stop, on_step: Callable[[], None]) -> list[WholeSolve]:
    """Solve at ever tighter tolerances, bisect for the loosest that reaches the target, and return every solve.

    A library that can't be told when to stop may pass the limit on iterations. The search is then for the tightest
    tolerance that stays within it.
    """
    seconds, outcomes = stop.limit("seconds"), [solve_once(attempt, reference, _TOLERANCES[0], 1)]
    if outcomes[0].row.seconds < max(seconds, _LONGEST_WARM_UP):  # a first call also imports and allocates
        outcomes = [solve_once(attempt, reference, _TOLERANCES[0], 1)]
    if outcomes[0].row.seconds >= seconds:
        return outcomes

    def is_tight_enough(tolerance: float) -> bool:
        last = outcomes[-1].row
        affordable = math.ceil(1.1 * seconds * max(1, last.iteration) / max(last.seconds, 1e-6))
        limit = min(affordable if outcomes[-1].counted else _MOST_ITERATIONS, stop.iterations or _MOST_ITERATIONS)
        outcomes.append(solve_once(attempt, reference, tolerance, limit))
        on_step()
        return outcomes[-1].overran(stop) or reference.reaches(outcomes[-1].row.suboptimality, stop.suboptimality)

    for tight in _TOLERANCES:
        if is_tight_enough(tight):
            loose = 10 * tight
            for _ in range(_BISECTIONS):
                middle = math.sqrt(loose * tight)
                loose, tight = (loose, middle) if is_tight_enough(middle) else (middle, tight)
            break
        last = outcomes[-1].row
        if last.seconds >= seconds or last.iteration == stop.iterations:
            break
    return outcomes


def trace_restarts(
    attempt: Attempt, features: int, reference: Reference, stop: Stop, on_step: Callable[[], None]
) -> Trace:
    """Build a trace from whole solves at different tolerances, in order of their seconds.

    A solve becomes a row if it kept within the limit on iterations, and no quicker solve got as low an error.
    """
    started = now()
    outcomes = tighten(attempt, reference, stop, on_step)
    trace = Trace("budget", [Row(0, None, 0.0, *reference.at_start)], np.zeros(features))
    for outcome in sorted(outcomes, key=lambda outcome: outcome.row.seconds):
        last = trace.rows[-1]
        if outcome.row.suboptimality < last.suboptimality and not outcome.overran(stop):
            iteration = max(outcome.row.iteration, last.iteration + (not outcome.counted))
            trace.rows.append(outcome.row._replace(iteration=iteration))
            trace.x = outcome.x
            if reference.reaches(outcome.row.suboptimality, stop.suboptimality):
                trace.status, trace.message = "converged", f"at the library's tolerance {outcome.tolerance:.3g}"
                break
    if trace.status == "budget" and outcomes[-1].tolerance == _TOLERANCES[-1]:
        trace.message = "the solver stopped by itself, even at its tightest tolerance"
    elif len(trace.rows) == 1 and any(outcome.overran(stop) for outcome in outcomes):
        trace.message = f"the solver takes no limit on iterations, and no solve of {stop.iterations} or fewer lowered F"
    trace.logging_seconds = now() - started - trace.rows[-1].seconds
    return trace
