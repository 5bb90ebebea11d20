"""arssn-auto: our own solver, which has nothing to tune. It is not in the paper.

Start reading at choice.py for one score a row, at newton.py for many classes, and at problems/newton/proximal.py for an
L1 term.
"""

from collections.abc import Iterator

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.newton import proximal
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.auto.choice import Descent
from arssn_bench.solvers.auto.newton import NewtonDescent
from arssn_bench.solvers.interface import Solver


class ArssnAuto(Solver):
    label = "arssn-auto"
    origin = "ours"
    version = 5
    proximal = True

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        if problem.l1:
            yield from (point.x for point in proximal.descend(problem.origin(), rng))
            return
        descent = Descent(problem) if problem.scores == 1 else NewtonDescent(problem)
        for step in descent.steps(descent.units.problem.origin(), rng):
            yield descent.units.to_x(step.x)
