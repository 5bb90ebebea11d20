"""The small, well-conditioned problems of a check, and what a check finds."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from arssn_bench.problems.build import make_problem
from arssn_bench.problems.losses.checking import trial_labels
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.optimum import find_optimum, largest_l1
from arssn_bench.problems.problem import Problem
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.interface import Shape, Solver, refusal

ROWS, FEATURES = 80, 6
SOLVED = 1e-9  # of the error at the start
_PENALTY_PER_ROW = 0.1
_SHARE_OF_LARGEST_L1 = 0.5


@dataclass(frozen=True)
class Case:
    objective: Objective
    sparse: bool
    l1: bool = False

    def problem(self) -> Problem:
        """Return a small random problem, made anew each time since a solver may damage it.

        Most labels are high, so that the best intercept is far from 0.
        """
        loss, rng = self.objective.loss, np.random.default_rng(0)
        data = rng.standard_normal((ROWS, FEATURES)) * (rng.random((ROWS, FEATURES)) < 0.7)
        ranks = np.argsort(np.argsort(data.sum(axis=1) + 2 * rng.standard_normal(ROWS)))
        choices = np.array(trial_labels(loss))
        labels = choices[(np.sqrt(ranks / ROWS) * len(choices)).astype(int)]
        lam = _PENALTY_PER_ROW * ROWS * loss.row_weight(ROWS)
        smooth = make_problem(self.objective, csr_array(data) if self.sparse else data, labels, lam)
        if not self.l1:
            return smooth
        return make_problem(self.objective, smooth.matrix, labels, lam, _SHARE_OF_LARGEST_L1 * largest_l1(smooth))

    def refusal_by(self, solver: Solver) -> str | None:
        return refusal(solver, Shape.of_problem(self.problem()))

    @cached_property
    def reference(self) -> Reference:
        problem = self.problem()
        return Reference(problem, find_optimum(problem))

    def error_left(self, x: np.ndarray) -> float:
        """Return F(x) − F* as a share of the error at x = 0, or infinity if that is not finite."""
        error = self.reference.suboptimality(x) / self.reference.at_start.suboptimality
        return error if np.isfinite(error) else np.inf

    @property
    def traits(self) -> tuple[str, ...]:
        return (
            f"on {'sparse' if self.sparse else 'dense'} data",
            "with an intercept" if self.objective.intercept else "without an intercept",
            "with an L1 term" if self.l1 else "without an L1 term",
            f"for {self.objective.name}",
        )


@dataclass(frozen=True)
class Observation:
    text: str
    figures: str = field(default="", compare=False)  # these differ between cases in which the finding is the same
    kind: Literal["fault", "note", "refusal"] = "fault"


@dataclass(frozen=True)
class CheckResult:
    tried: int  # problems
    faults: list[str]
    notes: list[str]

    @classmethod
    def of(
        cls, objectives: Iterable[Objective], examine: Callable[[Case], Iterable[Observation]], *, l1: bool = False
    ) -> "CheckResult":
        """List each finding once, with the cases to which it is confined. With `l1`, further cases have that term."""
        both = False, True
        cases = [
            Case(replace(objective, intercept=fit), sparse, has_l1)
            for objective, fit, sparse, has_l1 in product(objectives, both, both, both[: 1 + l1])
            if not (has_l1 and objective.penalty_fault(1.0, 1.0))
        ]
        places: dict[Observation, list[Case]] = {}
        for case in cases:
            for finding in examine(case):
                places.setdefault(finding, []).append(case)
        lines = {it: f"{_confined(found, cases)}{it.text}{it.figures}" for it, found in places.items()}
        return cls(
            tried=len(cases) - sum(len(found) for it, found in places.items() if it.kind == "refusal"),
            faults=[line for it, line in lines.items() if it.kind == "fault"],
            notes=[line for it, line in lines.items() if it.kind != "fault"],
        )


def _confined(found: Sequence[Case], cases: Sequence[Case]) -> str:
    some, every = (zip(*(case.traits for case in group), strict=True) for group in (found, cases))
    parts = [" and ".join(dict.fromkeys(own)) for own, others in zip(some, every, strict=True) if {*own} != {*others}]
    return f"{', '.join(parts)}: " if parts else ""
