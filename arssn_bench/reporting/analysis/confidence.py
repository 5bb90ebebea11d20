"""A 95% confidence interval for the median over seeds, from the order of the runs alone.

Each run falls below the true median with probability ½, so the number that do is binomial, whatever the distribution.
The interval goes from the k-th lowest run to the k-th highest. It misses the median only if fewer than k runs fall on
one side of it. A run that never arrived needs no value, only its place at the end of the order.
"""

import math
from functools import cache
from itertools import accumulate

_MISSES_ONE_IN = 20

# The whole range of five runs misses the median one time in 16, and that of six runs one time in 32.
FEWEST_SEEDS = 6


@cache
def end_rank(runs: int) -> int:
    """Return the largest k for which the k-th lowest and the k-th highest of the runs make a 95% interval.

    With fewer than `FEWEST_SEEDS` runs there is no such k. The result is then 1, which gives their range.
    """
    ways_to_miss = accumulate(2 * math.comb(runs, below) for below in range(runs))
    return max(1, sum(_MISSES_ONE_IN * ways <= 2**runs for ways in ways_to_miss))
