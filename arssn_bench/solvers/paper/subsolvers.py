"""Ways to solve (B̃ᵀB̃ + aI) p = g. The iterative ones stop once the residual is at most `residual`·‖g‖."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.gram import woodbury_solver
from arssn_bench.kernels.krylov import conjugate_gradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.build import as_matrix
from arssn_bench.solvers.interface import Shape, too_large

SubsolverName = Literal["auto", "woodbury", "direct", "cg", "pcg"]

_MOST_STEPS = 1000
_MOST_SPARSE_FEATURES_TO_FACTOR = 1000
# A sparse sign embedding with 9 columns for each dimension distorts lengths by about √(1/9) = 1/3.
_COLUMNS_PER_DIMENSION = 9
_SIGNS_PER_FEATURE = 4


def woodbury(B: Matrix, a: float, g: Vector, residual: float, rng: np.random.Generator) -> Vector:
    return woodbury_solver(B, a)(g)


def direct(B: Matrix, a: float, g: Vector, residual: float, rng: np.random.Generator) -> Vector:
    return Cholesky(B.column_gram(), a).solve(g)


def cg(B: Matrix, a: float, g: Vector, residual: float, rng: np.random.Generator) -> Vector:
    return conjugate_gradients(lambda v: B.gram_times(v) + a * v, g, residual * math.sqrt(g @ g), _MOST_STEPS)[0]


def pcg(B: Matrix, a: float, g: Vector, residual: float, rng: np.random.Generator) -> Vector:
    return pcg_with_steps(B, a, g, residual, rng)[0]


def pcg_with_steps(B: Matrix, a: float, g: Vector, residual: float, rng: np.random.Generator) -> tuple[Vector, int]:
    """Return p and the number of CG steps, by the paper's fast sub-problem solver.

    That solves Woodbury's system by CG, preconditioned with B̃GGᵀB̃ᵀ + aI for a random embedding G.
    """
    preconditioner = Cholesky(_embedded(B, rng).row_gram(), a)
    # A residual r in this system leaves B̃ᵀr/a in the one for p.
    enough = residual * a * math.sqrt((g @ g) / (B.squared_row_norms.sum() + a))
    q, steps = conjugate_gradients(
        lambda v: B.times(B.transposed_times(v)) + a * v, B.times(g), enough, _MOST_STEPS, preconditioner.solve
    )
    return (g - B.transposed_times(q)) / a, steps


def _embedded(B: Matrix, rng: np.random.Generator) -> Matrix:
    """Return B̃G for a random sparse embedding G, or B̃ itself if G would have at least as many columns as B̃."""
    size, d = B.shape
    band = math.ceil(_COLUMNS_PER_DIMENSION * size / _SIGNS_PER_FEATURE)
    if band * _SIGNS_PER_FEATURE >= d:
        return B
    columns = rng.integers(band, size=(d, _SIGNS_PER_FEATURE)) + band * np.arange(_SIGNS_PER_FEATURE)
    signs = rng.choice([-1.0, 1.0], columns.size) / math.sqrt(_SIGNS_PER_FEATURE)
    starts = np.arange(d + 1) * _SIGNS_PER_FEATURE
    G = csr_array((signs, columns.ravel(), starts), shape=(d, band * _SIGNS_PER_FEATURE))
    B.count_pass()
    return as_matrix(B.as_array() @ G, once=True)


SUBSOLVERS: dict[str, Callable[[Matrix, float, Vector, float, np.random.Generator], Vector]] = {
    "woodbury": woodbury,
    "direct": direct,
    "cg": cg,
    "pcg": pcg,
}


def choose_subsolver(name: str, size: int, shape: Shape) -> str:
    """Return the name of the sub-solver to use, which is `name` unless that is `auto`.

    `auto` is the paper's choice, Woodbury if dense and CG if sparse, but factors the d×d matrix where |S| > d.
    """
    if name != "auto":
        return name
    if shape.scores > 1:  # B̃ then has K times the rows and the columns, and is never written out
        return "cg"
    if size > shape.features and (not shape.sparse or shape.features <= _MOST_SPARSE_FEATURES_TO_FACTOR):
        return "direct"
    return "cg" if shape.sparse else "woodbury"


def subsolver_obstacle(name: str, size: int, shape: Shape) -> str | None:
    if shape.scores > 1 and name != "cg":
        return f"the {name} sub-solver needs one score a row. Use `subsolver: cg`"
    side = {"cg": 0, "direct": shape.features}.get(name, size)
    obstacle = too_large(f"the factor of the {name} sub-solver", side, side)
    return obstacle and f"{obstacle}. Use `subsolver: cg`"
