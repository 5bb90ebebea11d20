"""This module generates stand-ins: random sets with the shape, density and kind of values of one of the paper's sets.

Their labels come from a random linear model, with noise added.
"""

import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from arssn_bench.datasets.limits import BLOCK_ENTRIES
from arssn_bench.datasets.messages import Progress
from arssn_bench.datasets.named.registry import STAND_IN_SUFFIX, Entry
from arssn_bench.datasets.readers.blocks import Block, Blocks

DrawRows = Callable[[int], Any]

_LABEL_NOISE = 0.3  # relative to the spread of the planted margins
_FACTORS = 64
_FIELDS = 15


def _correlated(
    random: np.random.Generator, features: int, *, noise: float, finish: Callable[[np.ndarray], np.ndarray]
) -> DrawRows:
    """Return a function that draws a given number of dense rows with correlated features.

    Each row mixes a few factors of decaying weight, which makes the data ill-conditioned, as images are. `finish` turns
    the result into the set's kind of values.
    """
    loadings = random.standard_normal((_FACTORS, features)) / np.arange(1, _FACTORS + 1)[:, None] ** 0.7
    loadings /= np.linalg.norm(loadings, axis=0)

    def draw(rows: int) -> np.ndarray:
        # Factors and loadings on a coarse grid have exact products, so every BLAS gives the same data.
        factors = np.round(random.standard_normal((rows, _FACTORS)) * 256) / 256
        return finish(factors @ (np.round(loadings * 4096) / 4096) + noise * random.standard_normal((rows, features)))

    return draw


def _zipf(count: int) -> np.ndarray:
    weights = 1 / np.arange(1, count + 1)
    return weights / weights.sum()


def _draw_ranks(random: np.random.Generator, cumulative: np.ndarray, count: int) -> np.ndarray:
    return np.minimum(np.searchsorted(cumulative, random.random(count)), len(cumulative) - 1)


def _tf_idf(random: np.random.Generator, features: int, words_per_row: float) -> DrawRows:
    """Return a function that draws a given number of documents, as sparse tf-idf rows of unit length.

    The documents' lengths are log-normal, and the words' frequencies follow Zipf's law.
    """
    words_per_row = min(words_per_row, max(1.0, features / 10))
    frequency = _zipf(features)
    cumulative = np.cumsum(frequency)
    column_of_rank = random.permutation(features).astype(np.int32)
    # Common words recur, so a document needs more draws than it has distinct words.
    draws = np.geomspace(1, 100 * words_per_row, 24)
    distinct = [-np.expm1(-count * frequency).sum() for count in draws]
    idf = np.empty(features)
    idf[column_of_rank] = 1 - np.log(-np.expm1(-np.interp(words_per_row, distinct, draws) * frequency))

    def draw(rows: int) -> Any:
        spread = 0.6
        wanted = words_per_row * random.lognormal(-(spread**2) / 2, spread, rows)
        lengths = np.exp(np.interp(np.log(wanted), np.log(distinct), np.log(draws))).round().astype(np.int32)
        offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
        columns = column_of_rank[_draw_ranks(random, cumulative, offsets[-1])]
        matrix = csr_array((np.ones(offsets[-1]), columns, offsets), shape=(rows, features))
        matrix.sum_duplicates()
        matrix.data = (1 + np.log(matrix.data)) * idf[matrix.indices]
        norms = np.sqrt(np.add.reduceat(matrix.data**2, matrix.indptr[:-1]))
        matrix.data = np.round(matrix.data / np.repeat(norms, np.diff(matrix.indptr)), 8)
        return matrix

    return draw


def _one_hot(random: np.random.Generator, features: int) -> DrawRows:
    """Return a function that draws a given number of sparse one-hot rows of unit length.

    A row has one value from each of a few categorical fields, whose numbers of values range from tiny to huge.
    """
    fields = min(_FIELDS, max(1, features // 4))
    shares = np.geomspace(1, max(1, features / 10), fields)
    smallest = min(2, features)
    sizes = smallest + (shares / shares.sum() * (features - smallest * fields)).astype(np.int64)
    sizes[-1] += features - sizes.sum()
    starts = np.cumsum(sizes) - sizes
    cumulatives = [np.cumsum(_zipf(size)) for size in sizes]
    column_of_rank = random.permutation(features).astype(np.int32)  # as feature hashing scatters them

    def draw(rows: int) -> Any:
        ranks = starts + np.column_stack([_draw_ranks(random, cumulative, rows) for cumulative in cumulatives])
        columns = np.sort(column_of_rank[ranks], axis=1).ravel()
        offsets = np.arange(rows + 1, dtype=np.int32) * fields
        return csr_array((np.full(rows * fields, fields**-0.5), columns, offsets), shape=(rows, features))

    return draw


def _row_source(entry: Entry, random: np.random.Generator, features: int) -> tuple[DrawRows, float]:
    """Return the function that draws the stand-in's rows, and the share of the rows that get the label +1."""
    correlated = partial(_correlated, random, features)
    match entry.name.removesuffix(STAND_IN_SUFFIX):
        case "gisette":  # scaled ink: mostly background, at −1
            return correlated(noise=0.7, finish=lambda latent: np.clip(2 * latent - 3.7, -1, 1).round(3)), 0.5
        case "sido0":  # binary descriptors, and few active molecules
            return correlated(noise=0.5, finish=lambda latent: (latent > 1.4).astype(np.float64)), 0.04
        case "svhn":  # smooth photographs, 256 levels
            return correlated(noise=0.1, finish=lambda latent: np.clip(50 * latent, -127, 127).round() / 127), 0.45
        case "avazu":
            return _one_hot(random, features), 0.13
        case _:
            assert entry.nonzeros is not None
            return _tf_idf(random, features, entry.nonzeros / entry.rows), 0.5


def generate(entry: Entry, rows: int, features: int, progress: Progress) -> Blocks:
    """Yield the blocks of a stand-in. It is generated at the size asked for, so a small one costs next to nothing."""
    random = np.random.default_rng(zlib.crc32(entry.name.encode()))
    draw, positive_share = _row_source(entry, random, features)
    planted = random.standard_normal(features)
    step = max(2, BLOCK_ENTRIES // (features if entry.nonzeros is None else entry.nonzeros // entry.rows))
    for start in range(0, rows, step):
        progress(f"Generating {entry.name}", start, rows)
        matrix = draw(min(step, rows - start))
        margins = matrix @ planted
        scores = margins + _LABEL_NOISE * (margins.std() or 1.0) * random.standard_normal(len(margins))
        yield Block(matrix, np.where(scores > np.quantile(scores, 1 - positive_share), 1.0, -1.0))
