"""The momentum θ, which is the weight of the last step in the next."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Ladder
from arssn_bench.solvers.paper.damping import Damping

_SCHEDULE = re.compile(r"t/\(t\+(\d+\.?\d*)\)")
_PAPER_DELAY_DENSE, _PAPER_DELAY_SPARSE = 16, 30
_DELAYS = (1, 2, 4, 8, 16, 30, 60, 120, 240, 480, 960)
# The theory takes μ for the least curvature and doubles α, so it errs towards too much momentum.
_FIRST_FRICTION = 1.5
_LEAST_REST = 1e-3


def _checked(value: Any) -> float | str:
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 1:
        return float(value)
    text = "".join(str(value).lower().split())
    schedule = _SCHEDULE.fullmatch(text)
    if text in ("paper", "theory") or (schedule and float(schedule[1]) > 0):
        return text
    raise ValueError("give a number from 0 to below 1, a schedule such as t/(t+16), 'paper' or 'theory'")


_SCHEMA = {"anyOf": [{"type": "number", "minimum": 0, "exclusiveMaximum": 1}, {"type": "string"}]}
Momentum = Annotated[float | str, PlainValidator(_checked), WithJsonSchema(_SCHEMA)]


def momentum_schedule(momentum: float | str, problem: Problem, damping: Damping) -> Callable[[int], float]:
    if not isinstance(momentum, str):
        return lambda t: momentum
    if momentum == "theory":
        theta = theory_momentum(theory_contraction(damping.at_start, problem.mu))
        return lambda t: theta
    schedule = _SCHEDULE.fullmatch(momentum)
    delay = float(schedule[1]) if schedule else _paper_delay(problem)
    return lambda t: t / (t + delay)


def theory_contraction(alpha: float, mu: float) -> float:
    """Return the theory's π = 2cκ/(1 + 2cκ), the factor by which a step with no momentum shrinks the gradient.

    With α = c‖B‖² and κ = ‖B‖²/μ, cκ is α/μ.
    """
    return 2 * alpha / (mu + 2 * alpha)


def theory_momentum(contraction: float) -> float:
    root = math.sqrt(1 - contraction)
    return (1 - root) / (1 + root)


def momentum_ladder(problem: Problem) -> Ladder:
    """Return the momenta that tuning may try, in the paper's forms.

    A quadratic gets one fixed θ, given as the `friction` of `with_friction`. Any other problem gets a schedule.
    """
    if not problem.is_quadratic:
        schedules = tuple(f"t/(t+{delay})" for delay in _DELAYS)
        return Ladder(schedules, _DELAYS.index(_paper_delay(problem)), caution=1, acts_late=True)
    return Ladder.geometric(_FIRST_FRICTION, 2.0, 0.1, 1e4, caution=1)


def with_friction(friction: float, alpha: float, mu: float) -> float:
    """Return the θ whose 1 − θ is `friction` times the theory's. The best θ moves with α, and this moves with it."""
    rest = max(_LEAST_REST, 1 - theory_momentum(theory_contraction(alpha, mu)))
    return max(0.0, round(1 - friction * rest, 5))


def _paper_delay(problem: Problem) -> int:
    return _PAPER_DELAY_SPARSE if problem.matrix.is_sparse else _PAPER_DELAY_DENSE
