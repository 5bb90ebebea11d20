"""Newton's method, with conjugate gradients (CG) for each direction.

On dense data L-BFGS goes first, while it gains fast. Tiny or narrow data then has its whole Hessian factored.

CG starts with a diagonal preconditioner. Whenever it has done as much work as making the blocks would take, they are
made anew. So easy data never pays for them, and on any data they take at most about half of the time.
"""

from collections import deque
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.sparse import issparse

from arssn_bench.solvers.auto.easy import lbfgs_direction
from arssn_bench.solvers.auto.newton_cg.hessian import Blocks, Diagonal, Hessian
from arssn_bench.solvers.auto.newton_cg.matrices import RoughMatrix
from arssn_bench.solvers.auto.newton_cg.objective import Point
from arssn_bench.solvers.auto.step import Step

_LOOSEST, _TIGHTEST = 0.3, 0.03  # shares of the residual that CG may leave
_PRODUCTS = 30, 1000  # CG is cut short once it has cost as much as new blocks, within these bounds
_FLAT, _FLAT_FOR_LBFGS = 0.1, 0.3  # the line search ends at this share of its first slope
_MOST_TRIALS = 60
_ROUNDING = 1e-12
_LEAST_FALL, _MEMORY = 3, 6  # of L-BFGS. Its error falls unevenly, so that is judged on average over its steps
_FEW_PRODUCTS = 6e6  # BLAS does these in the time that Python takes to set up CG and go through a few steps
_FEW_COLUMNS = 41  # up to here, the Hessian of one score costs no more than a few passes


def is_exact(rows: int, columns: int, scores: int = 1) -> bool:
    """Whether the whole Hessian of dense data costs less than an approximation would."""
    return _is_tiny(rows, columns, scores) or (scores == 1 and columns <= _FEW_COLUMNS)


def _is_tiny(rows: int, columns: int, scores: int) -> bool:
    return (rows + columns * scores) * (columns * scores) ** 2 * scores <= _FEW_PRODUCTS


def descend(rough: RoughMatrix, point: Point, rng: np.random.Generator) -> Iterator[Step]:
    """Ends when rounding leaves no way down."""
    blocks, work, shape = None, 0.0, (len(point.scores), *point.x.shape)
    is_dense = not issparse(point.problem.matrix)
    if is_dense and not _is_tiny(*shape):
        point = yield from _while_easy(point, rough.sizes)
    while True:
        if not (is_dense and is_exact(*shape)) or (direction := _exact_direction(point)) is None:
            hessian = Hessian(point, rough)
            price = Blocks.cost_to_make(hessian)
            if work > price:
                blocks, work = Blocks(hessian, rng), 0.0
            preconditioner = blocks or Diagonal(hessian)
            each = hessian.cost + preconditioner.cost + 1
            direction, products = _direction(point, hessian, preconditioner, int(np.clip(price / each, *_PRODUCTS)))
            work += products * each
            del hessian, preconditioner  # or their memory would be held while the next ones are made
        reached: Any = _line_search(point, direction)
        if reached is None:
            return
        yield Step(reached.x, 0.0, point := reached)  # the gradient is at hand, so the error needs no guess


def _while_easy(point: Point, sizes: NDArray) -> Generator[Step, None, Point]:
    """Where the columns are nearly uncorrelated, the Hessian is close to its diagonal, and gradients alone will do."""
    classes, pairs, due = point.x.shape[1], deque[tuple[NDArray, NDArray]](maxlen=_MEMORY), 0.0
    # A step moves the classes apart, and there the loss curves more than along any one of them.
    shares = sizes[:, None] / point.problem.weights.sum() * classes / max(1, classes - 1)
    while True:
        diagonal = shares * point.curvatures.sum(axis=0) + point.problem.penalty + np.finfo(float).tiny
        reached: Any = _line_search(point, centred(-lbfgs_direction(point.gradient, diagonal, pairs)), _FLAT_FOR_LBFGS)
        if reached is None:
            return point
        yield Step(reached.x, 0.0, reached)
        due = (due or np.vdot(point.gradient, point.gradient / diagonal)) / _LEAST_FALL
        if not np.vdot(reached.gradient, reached.gradient / diagonal) < due:
            return reached
        pairs.append((reached.x - point.x, reached.gradient - point.gradient))
        point = reached


def _exact_direction(point: Point) -> NDArray | None:
    """None if the Hessian is singular but for rounding."""
    hessian = point.loss_hessian()
    hessian.flat[:: len(hessian) + 1] += point.problem.penalty.repeat(point.x.shape[1])
    factor, direction, failed = lapack.dposv(hessian, -point.gradient.ravel())
    is_sound = not failed and np.all(factor.diagonal() ** 2 > _ROUNDING * hessian.diagonal())
    return centred(direction.reshape(point.x.shape)) if is_sound else None


def _direction(point: Point, hessian: Hessian, preconditioner: Blocks | Diagonal, limit: int) -> tuple[NDArray, int]:
    """With the number of products that it took."""
    scale = np.abs(point.gradient).max()  # keeps a tiny gradient within float32's range
    residual = centred((point.gradient / -scale).astype(hessian.matrix.dtype))
    direction, search = np.zeros_like(residual), centred(preconditioner.solve(residual))
    size, products = float(np.vdot(residual, search)), 0
    # Far from the optimum the quadratic model is poor, and an exact direction would be wasted.
    enough = size * np.clip(np.sqrt(abs(size) * scale**2 / point.value), _TIGHTEST**2, _LOOSEST**2)
    while size > enough and products < limit:
        curved, products = hessian.times(search), products + 1
        curvature = float(np.vdot(search, curved))
        if not curvature > 0:
            break
        direction += size / curvature * search
        residual -= size / curvature * curved
        solved = centred(preconditioner.solve(residual))
        last, size = size, float(np.vdot(residual, solved))
        search *= size / last
        search += solved
    return centred(scale * direction.astype(np.float64)), products


def centred(block: NDArray) -> NDArray:
    """In place. Adding one vector to every class changes no probability, so at the optimum the classes sum to 0."""
    if block.shape[1] > 1:
        block -= (block @ np.full(block.shape[1], 1 / block.shape[1], block.dtype))[:, None]
    return block


def _line_search(point: Point, direction: NDArray, flat: float = _FLAT) -> Point | None:
    """It goes by the slope, which keeps its digits near the optimum, where the changes in F are lost in rounding."""
    change, penalized = point.problem.scores(direction), point.problem.penalty * direction

    def slope_at(trial: Point) -> float:
        return float(np.vdot(trial.slopes.T, change.T) + np.vdot(trial.x, penalized))

    first = slope_at(point)
    if not first < 0:
        return None
    step, short, long, short_slope, long_slope = 1.0, 0.0, np.inf, first, np.inf
    for _ in range(_MOST_TRIALS):
        trial = point.problem.at_known(point.x + step * direction, point.scores + step * change)
        slope = slope_at(trial)
        if abs(slope) <= -flat * first and trial.value <= point.value * (1 + _ROUNDING):
            return trial
        if slope < 0:
            short, short_slope = step, slope
        else:
            long, long_slope = step, slope
        secant = min(0.8, max(0.2, short_slope / (short_slope - long_slope)))
        step = 2 * step if long == np.inf else short + secant * (long - short)
    return None
