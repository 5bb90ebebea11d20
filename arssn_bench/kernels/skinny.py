"""Linear algebra on a handful of long vectors, where BLAS's overhead and NumPy's temporaries would dominate."""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector

_STRETCH = 512  # entries of each vector at a time, so that they all stay in the nearest cache
_DEPENDENT = 1e-10


@jit(reorder=True)
def weighted_products(V: NDArray, weights: Vector) -> NDArray:
    """Return V diag(weights) Vᵀ, where V has a few long rows."""
    products = np.zeros((len(V), len(V)))
    for start in range(0, len(weights), _STRETCH):
        w = weights[start : start + _STRETCH]
        for i in range(len(V)):
            u = V[i, start : start + _STRETCH]
            for j in range(i + 1):
                v, total = V[j, start : start + _STRETCH], 0.0
                for k in range(len(w)):
                    total += w[k] * u[k] * v[k]
                products[i, j] += total
                products[j, i] = products[i, j]
    return products


@jit()
def solve_independent(gram: NDArray, rhs: Vector) -> Vector:
    """Solve gram·c = rhs, with a zero for each vector that those before it nearly span, where rounding would decide."""
    M, r, c = gram.copy(), rhs.copy(), np.zeros(len(rhs))
    for i in range(len(r)):
        if M[i, i] > _DEPENDENT * gram[i, i]:
            for j in range(i + 1, len(r)):
                factor = M[j, i] / M[i, i]
                r[j] -= factor * r[i]
                for k in range(i + 1, len(r)):
                    M[j, k] -= factor * M[i, k]
    for i in range(len(r) - 1, -1, -1):
        if M[i, i] > _DEPENDENT * gram[i, i]:
            for k in range(i + 1, len(r)):
                r[i] -= M[i, k] * c[k]
            c[i] = r[i] / M[i, i]
    return c
