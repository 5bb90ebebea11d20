"""Dense ridge regression by one Cholesky factor in float64, which leaves a gradient at its rounding error."""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.gram import gram_of_rows
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.pieces import pieces

# As a share of its diagonal entry. Below it, too few digits are left. A wide matrix's errors show in the gradient.
_LEAST_PIVOT, _LEAST_PIVOT_IF_WIDE = 1e-9, 1e-6
_MOST_MISSED = 1e-12  # of F


def solve(X: NDArray, centre: Vector, weights: Vector, targets: NDArray, alpha: float) -> NDArray | None:
    """Return the ridge coefficients of X − centre, with the shape (targets, d), or None if they would be inexact.

    `targets` has the shape (targets, n). B stands for X − centre, with each row times the root of its weight. Its
    longer side is gone through in pieces.
    """
    roots, is_tall, side = np.sqrt(weights), len(X) >= X.shape[1], min(X.shape)
    is_centred, is_weighted, scaled = centre.any(), np.any(weights != 1), roots * targets

    def piece(own: slice) -> NDArray:
        """Return those rows of B if it is tall, and otherwise those rows of Bᵀ."""
        rows, columns = (own, slice(None)) if is_tall else (slice(None), own)
        B = X[rows, columns] - centre[columns] if is_centred else X[rows, columns].astype(np.float64, copy=False)
        B = B * roots[rows, None] if is_weighted else B
        return B if is_tall else B.T

    parts = pieces(max(X.shape), side, least_rows=2 * side)  # with fewer, adding them up would show in the time
    gram, sides = np.zeros((side, side)), np.zeros((len(targets), side)) if is_tall else scaled
    for own in parts:
        gram += gram_of_rows((B := piece(own)).T)
        if is_tall:
            sides += scaled[:, own] @ B
    if is_centred and not is_tall:  # Bᵀ·roots is 0, so this changes no coefficient, and saves a tiny pivot
        gram += np.outer(roots, roots * gram.trace() / (side * weights.sum()))
    try:
        solved = Cholesky(gram, alpha, _LEAST_PIVOT if is_tall else _LEAST_PIVOT_IF_WIDE).solve_each(sides)
    except np.linalg.LinAlgError:
        return None
    if is_tall:
        return solved
    # A huge column's coefficient is a sum that nearly cancels, and the pivots don't show what that has lost.
    found, missed = np.empty((len(targets), X.shape[1])), scaled - alpha * solved
    for own in parts:
        found[:, own] = solved @ (B := piece(own)).T
        missed -= found[:, own] @ B
    is_exact = np.sum(missed**2, axis=1) <= _MOST_MISSED * alpha * np.sum(solved * scaled, axis=1)
    return found if is_exact.all() else None
