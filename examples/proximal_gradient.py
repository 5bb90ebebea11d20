"""Proximal gradient descent (ISTA), the simplest solver for a problem with an L1 term.

arssn-bench compare digits --l1 10% --solver examples/proximal_gradient.py:ProximalGradient --solver agd
"""

import numpy as np

from arssn_bench import Solver, tuned


class ProximalGradient(Solver):
    label = "ISTA"
    proximal = True

    step: float = tuned(1.0)

    def iterate(self, problem, rng):
        x = np.zeros(problem.features)
        while True:
            x = problem.prox(x - self.step * problem.gradient(x), self.step)
            yield x
