"""Which rows of a set are held out for testing."""

from fractions import Fraction

import numpy as np

from arssn_bench.datasets.advice import counted
from arssn_bench.errors import InputError

_SEED = 0


def count_held_out(rows: int, share: Fraction, where: object) -> int:
    count = round(share * rows)
    if not 1 <= count <= rows - 2:
        raise InputError(
            f"{where}: {float(100 * share):g}% of {counted(rows, 'row')} is {count:,}, "
            "and at least one must be tested and two trained on. Change `test`."
        )
    return count


def choose_held_out(labels: np.ndarray, share: Fraction, where: object) -> np.ndarray:
    """A mask that depends on nothing else. Each of two classes gives its share, and keeps a row to train on."""
    count = count_held_out(len(labels), share, where)
    # NumPy promises the same bits in every version, and does not promise the same permutations.
    shuffled = np.argsort(np.random.PCG64(_SEED).random_raw(len(labels)), kind="stable")
    held_out = np.zeros(len(labels), bool)
    if len(np.unique(labels)) == 2:
        is_like_first = labels[shuffled] == labels[0]
        one, other = shuffled[is_like_first], shuffled[~is_like_first]
        from_one = round(Fraction(count * len(one), len(labels)))
        from_one = min(max(from_one, count - len(other) + 1), len(one) - 1)
        held_out[one[:from_one]] = held_out[other[: count - from_one]] = True
    else:
        held_out[shuffled[:count]] = True
    return held_out
