"""The Newton sketch (Pilanci and Wainwright 2017) takes Newton steps with a Hessian from a random sketch of the data.

Only the loss's Hessian is sketched. The penalty's Hessian is added exactly.
"""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Ladder, Shape, Solver
from arssn_bench.solvers.line_search import armijo
from arssn_bench.solvers.paper.sketches import SKETCHES, sketch_obstacle
from arssn_bench.solvers.paper.subsolvers import SUBSOLVERS, choose_subsolver, subsolver_obstacle

_ROWS_PER_FEATURE = 4
_RUNGS_EACH_WAY = 6


class NewtonSketch(Solver):
    label = "Newton sketch"
    origin = "rival"
    multinomial = False
    tuned_by_passes = False

    sketch_size: PositiveInt | None = None
    sketch: Literal["auto", "srht", "count-sketch", "gaussian"] = "auto"
    subsolver: Literal["auto", "woodbury", "direct", "cg"] = "auto"
    residual: Annotated[float, Field(gt=0, lt=1)] = 0.1

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        matrix = problem.matrix
        size, sketch, subsolver = self._choices(Shape.of(problem.matrix.as_array()))
        point = problem.at(np.zeros(problem.features))
        while True:
            B = SKETCHES[sketch](point, size, rng)
            p = SUBSOLVERS[subsolver](B, problem.mu, point.gradient, self.residual, rng)
            # A sparse sketch has nearly all of A's non-zeros, so products with it count, by their share of those.
            matrix.usage.rows += round(B.passes * problem.rows * B.entries / max(1, matrix.entries))
            point, _ = armijo(point, -p, share=0.1, shrink=0.5)
            yield point.x

    def search_space(self, problem: Problem) -> dict[str, Ladder]:
        if self.sketch_size:
            return {}
        shape = Shape.of(problem.matrix.as_array())
        first = self._choices(shape)[0]
        sizes = {min(shape.rows, max(1, int(first * 2.0**k))) for k in range(-_RUNGS_EACH_WAY, _RUNGS_EACH_WAY + 1)}
        fitting = sorted({first, *(m for m in sizes if not self.with_values({"sketch_size": m}).obstacle(shape))})
        return {"sketch_size": Ladder(tuple(fitting), fitting.index(first), caution=1)}

    def obstacle(self, shape: Shape) -> str | None:
        size, sketch, subsolver = self._choices(shape)
        obstacle = sketch_obstacle(sketch, size, shape)
        advice = "Use `sketch: count-sketch`, or a smaller `sketch_size`"
        return f"{obstacle.rpartition('. ')[0]}. {advice}" if obstacle else subsolver_obstacle(subsolver, size, shape)

    def _choices(self, shape: Shape) -> tuple[int, str, str]:
        """Return the sketch's number of rows, the sketch's name and the sub-solver's name, with defaults filled in."""
        size = self.sketch_size or max(1, min(_ROWS_PER_FEATURE * shape.features, shape.rows // 2))
        usual = "count-sketch" if shape.sparse else "srht"  # SRHT would make sparse data dense
        return size, usual if self.sketch == "auto" else self.sketch, choose_subsolver(self.subsolver, size, shape)
