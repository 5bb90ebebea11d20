"""What is measured on a test set. Each function in `METRICS` becomes a column of the traces, under its own name."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix, read_only
from arssn_bench.problems.losses.interface import Loss
from arssn_bench.problems.problem import Problem

# Takes the loss, the predictions and the labels. Gives None where the metric has no meaning.
Metric = Callable[[Loss, Vector, Vector], float | None]


def test_loss(loss: Loss, z: Vector, b: Vector) -> float:
    """Return the mean loss of the rows, without the penalty."""
    return float(np.mean(loss.value(z, b)))


def test_error(loss: Loss, z: Vector, b: Vector) -> float | None:
    """Return the share of rows whose highest score is a wrong class's. A tie counts as a draw by lot would."""
    if loss.labels == "many":
        is_top = z == z.max(axis=1, keepdims=True)
        return float(1 - np.mean(is_top[np.arange(len(b)), b.astype(int)] / is_top.sum(axis=1)))
    if loss.labels == "numbers" or not np.all(np.abs(b) == 1):
        return None
    return float(np.mean(1 - np.sign(b * z)) / 2)


METRICS: list[Metric] = [test_loss, test_error]


@dataclass(frozen=True)
class HeldOut:
    """The rows that no solver sees."""

    matrix: Matrix
    labels: Vector

    def measure(self, loss: Loss, x: Vector) -> dict[str, float]:
        """Return each metric of x by its name. Under the multinomial loss, x has the shape (d, K)."""
        z, labels = read_only(self.matrix.times(x)), read_only(self.labels)
        values = {metric.__name__: metric(loss, z, labels) for metric in METRICS}
        return {name: value for name, value in values.items() if value is not None}

    def doubt(self, problem: Problem, x_star: Vector) -> str | None:
        """Say why the test error can't rank solvers, if the optimum does worse than always naming the largest class."""
        error = self.measure(problem.loss, problem.as_block(x_star)).get(test_error.__name__)
        if error is None:
            return None
        classes, counts = np.unique(problem.labels, return_counts=True)
        if error <= (guess := float(np.mean(self.labels != classes[counts == counts.max()][-1]))):
            return None
        if empty := float(np.mean(self.matrix.squared_row_norms == 0)):
            cause = (
                f"{empty:.1%} of its rows are empty, and with no intercept each is a toss of a coin. Fit an intercept"
            )
        elif problem.intercept:
            cause = "The model may be overfitted, so try a larger λ. Or the test rows are unlike the training rows"
        else:
            cause = "Fit an intercept, or try a larger λ"
        return f"the optimum's test error is {error:.1%}, and always naming the larger class gives {guess:.1%}. {cause}"
