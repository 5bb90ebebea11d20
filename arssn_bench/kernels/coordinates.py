"""The proximal step of the L1 norm, and coordinate descent on a quadratic plus that norm."""

import math

from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.rows import Storage, add_row, row_dots


@jit(inline=True)
def shrunk(value: float, cut: float) -> float:
    """Return the value moved by `cut` towards 0, and no further than 0. NaN stays NaN."""
    return 0.0 if abs(value) <= cut else value - math.copysign(cut, value)


@jit(reorder=True)
def sweep(
    columns: Storage, order: NDArray, sizes: Vector, terms: tuple[Vector, Vector, Vector], z: Vector, shift: Vector
) -> float:
    """Minimize cᵀz + ½‖B(z − x)‖² + ½Σ mⱼzⱼ² + Σ ρⱼ|zⱼ| over each zⱼ in `order`, in place.

    `columns` is Bᵀ, `sizes` has its rows' squared norms, and `terms` are c, m and ρ. `shift` is B(z − x), and is kept
    up to date. Returns the sum of each move's square times its curvature, which falls to 0 at the minimum.
    """
    (linear, l2, l1), moved = terms, 0.0
    for j in order:
        slope, curvature = linear[j] + l2[j] * z[j] + row_dots(columns, j, shift, shift)[0], sizes[j] + l2[j]
        new = shrunk(z[j] - slope / curvature, l1[j] / curvature)
        if new != z[j]:
            add_row(columns, j, new - z[j], shift)
            moved += curvature * (new - z[j]) ** 2
            z[j] = new
    return moved
