import numpy as np

from arssn_bench import Solver, tuned


class Descent(Solver):
    step: float = tuned(1.0, low=0.5, high=2.0)

    def iterate(self, problem, rng):
        x = np.zeros(problem.features)
        while True:
            x = x - self.step * problem.gradient(x)
            yield x
