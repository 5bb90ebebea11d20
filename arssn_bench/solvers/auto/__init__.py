"""arssn-auto: our own solver, which has nothing to tune. It is not in the paper. Start reading at choice.py."""

from collections.abc import Iterator

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.auto.choice import Descent
from arssn_bench.solvers.interface import Solver


class ArssnAuto(Solver):
    label = "arssn-auto"
    origin = "ours"
    version = 4

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        descent = Descent(problem)
        for step in descent.steps(descent.origin(problem.labels), rng):
            yield descent.units.to_x(step.x)
