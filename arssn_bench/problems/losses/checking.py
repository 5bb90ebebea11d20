"""Finding the faults of a user's loss. The certificate trusts its derivatives, so a wrong one would pass unseen."""

import inspect
from collections.abc import Iterator

import numpy as np

from arssn_bench.kernels.losses import Vector, weighted_slopes
from arssn_bench.kernels.matrix import read_only
from arssn_bench.problems.losses.interface import Loss
from arssn_bench.problems.losses.multinomial import Multinomial
from arssn_bench.user_code import describe_failure

_PREDICTIONS = read_only(np.linspace(-3.1415, 2.7182, 23))  # none is a round number, where a kink would be
_LABELS = (-1.0, 0.0, 0.5, 1.0, 2.0, 7.0)
_STEP, _TOLERANCE = 1e-6, 1e-5


def loss_faults(loss_class: type[Loss]) -> list[str]:
    if loss_class is Multinomial:  # the checks are for one score a row
        return []
    if inspect.isabstract(loss_class):
        return [f"it has no method `{name}(self, z, b)`" for name in sorted(loss_class.__abstractmethods__)]
    if loss_class.labels not in ("classes", "numbers", "either"):
        return [f"`labels` is 'classes', 'numbers' or 'either', not {loss_class.labels!r}"]
    try:
        with np.errstate(all="ignore"):
            return list(_faults(loss_class()))
    except Exception as error:
        return [describe_failure(error)]


def _faults(loss: Loss) -> Iterator[str]:
    z, b = _trial_rows(loss)
    if not len(z):
        yield f"`value` is not finite, or `label_fault` objects, for each of the labels {', '.join(map(str, _LABELS))}"
        return
    if np.shape(loss.value(z, b)) != z.shape or np.shape(loss.slope(z, b)) != z.shape:
        yield "`value` and `slope` must give a number for each row"
        return
    slope, curvature = loss.slope(z, b), np.broadcast_to(loss.curvature(z, b), z.shape)
    for name, found, source in (("slope", slope, loss.value), ("curvature", curvature, loss.slope)):
        expected = (source(z + _STEP, b) - source(z - _STEP, b)) / (2 * _STEP)
        if place := _first_difference(found, expected, z, b):
            yield f"`{name}` is not the derivative of `{source.__name__}`: {place} by finite differences"
    if np.any(curvature < 0):
        yield f"it is not convex: `curvature` is negative at z = {z[np.argmin(curvature)]:.4g}"
    if loss.largest_curvature is not None and curvature.max() > loss.largest_curvature * (1 + _TOLERANCE):
        yield f"`largest_curvature` is {loss.largest_curvature:g}, but `curvature` reaches {curvature.max():.4g}"
    try:
        compiled = np.empty(len(z))
        weighted_slopes(loss.kernel_slope(), z, b, np.ones(len(z)), compiled)
    except Exception as error:
        cause = next((line for line in str(error).splitlines()[1:] if line.strip()), str(error))
        yield f"Numba can't compile `slope` for one row ({cause.strip()}). Use only z, b, constants and NumPy in it"
    else:
        if place := _first_difference(compiled, slope, z, b):
            yield f"`slope` gives another result for one row than for many: {place}"


def trial_labels(loss: Loss) -> list[float]:
    """List some labels that the loss takes, in rising order."""
    if loss.labels == "many":
        return [0.0, 1.0, 2.0]
    labels = [label for label in _LABELS if not loss.label_fault(read_only(np.array([label])))]
    return [label for label in labels if np.isfinite(loss.value(_PREDICTIONS, 0 * _PREDICTIONS + label)).all()]


def _trial_rows(loss: Loss) -> tuple[Vector, Vector]:
    """Return read-only predictions and labels, as a run has, that pair each trial prediction with each label."""
    labels = trial_labels(loss)
    return read_only(np.tile(_PREDICTIONS, len(labels))), read_only(np.repeat(labels, len(_PREDICTIONS)))


def _first_difference(found: Vector, expected: Vector, z: Vector, b: Vector) -> str | None:
    for i in np.flatnonzero(~(np.abs(found - expected) <= _TOLERANCE * np.abs(expected).max()))[:1]:
        return f"at z = {z[i]:.4g} and b = {b[i]:g} it is {found[i]:.6g}, against {expected[i]:.6g}"
    return None
