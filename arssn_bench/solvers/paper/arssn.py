"""ARSSN, accelerated regularized sub-sampled Newton, and RSSN, which has no momentum and samples uniformly."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.interface import Ladder, Shape, Solver, too_large
from arssn_bench.solvers.paper.damping import GAMMA_LADDER, Damping, fixed_alpha_ladder
from arssn_bench.solvers.paper.momentum import Momentum, momentum_ladder, momentum_schedule, with_friction
from arssn_bench.solvers.paper.proximal import proximal_step
from arssn_bench.solvers.paper.sketches import SKETCHES, SketchName, sketch_obstacle
from arssn_bench.solvers.paper.subsolvers import SUBSOLVERS, SubsolverName, choose_subsolver, subsolver_obstacle


class Arssn(Solver):
    label = "ARSSN"
    origin = "paper"
    proximal = True

    sample_size: PositiveInt
    momentum: Momentum = "paper"
    alpha: NonNegativeFloat | Literal["theory", "tuned"] | None = None
    gamma: PositiveFloat | None = None
    sketch: SketchName = "row-norm"
    subsolver: SubsolverName = "auto"
    residual: Annotated[float, Field(gt=0, lt=1)] = 0.1
    restart: bool = False

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        sketch = SKETCHES[self.sketch]
        solve = proximal_step if problem.l1 else self._newton_step(Shape.of_problem(problem))
        alpha = Damping(problem, self.sample_size, self.alpha, self.gamma)
        theta = momentum_schedule(self.momentum, problem, alpha)

        x = previous = np.zeros(problem.features)
        t = 0
        while True:
            y = x + theta(t) * (x - previous)
            at_y = problem.at(y)
            B = sketch(at_y, self.sample_size, rng)
            p = solve(B, alpha(at_y) + problem.mu, at_y, self.residual, rng)
            previous, x, t = x, y - p, t + 1
            if self.restart and problem.regularizer.least_subgradient(x, at_y.gradient) @ (x - previous) > 0:
                previous, t = x, 0
            yield x

    def _newton_step(self, shape: Shape) -> Callable[[Matrix, float, Point, float, np.random.Generator], Vector]:
        subsolver = SUBSOLVERS[choose_subsolver(self.subsolver, self.sample_size, shape)]
        return lambda B, a, at_y, residual, rng: subsolver(B, a, at_y.gradient, residual, rng)

    def search_space(self, problem: Problem) -> dict[str, Ladder]:
        space = {}
        if self.alpha == "tuned":
            space["alpha"] = fixed_alpha_ladder(problem, self.sample_size)
        elif self.alpha is None and self.gamma is None:
            space["gamma"] = GAMMA_LADDER
        if self.momentum != 0 and "momentum" not in self.model_fields_set:
            space["momentum"] = momentum_ladder(problem)
        return space

    def settled(self, values: dict[str, Any], problem: Problem) -> dict[str, Any]:
        if not problem.is_quadratic or "momentum" not in values:
            return values
        alpha = Damping(problem, self.sample_size, values.get("alpha", self.alpha), values.get("gamma", self.gamma))
        return values | {"momentum": with_friction(values["momentum"], alpha.at_start, problem.mu)}

    def obstacle(self, shape: Shape) -> str | None:
        size = self.sample_size
        if obstacle := sketch_obstacle(self.sketch, size, shape):
            return obstacle
        if not shape.l1:
            return subsolver_obstacle(choose_subsolver(self.subsolver, size, shape), size, shape)
        if self.subsolver != "auto":
            return "an L1 term has a sub-solver of its own. Leave `subsolver` out"
        if self.momentum == "theory" and not shape.l2:
            return "the theory gives no momentum at λ = 0"
        side = 0 if shape.sparse else min(size, shape.features)
        obstacle = too_large("the factor of the proximal step", side, side)
        return obstacle and f"{obstacle}. Use a smaller sample_size"

    @model_validator(mode="after")
    def _one_damping(self) -> Self:
        if self.alpha is not None and self.gamma is not None:
            raise ValueError("alpha and gamma both set the damping: give one of them")
        return self


class Rssn(Arssn):
    label = "RSSN"

    momentum: Annotated[float, Field(ge=0, le=0)] = 0
    sketch: SketchName = "uniform"
