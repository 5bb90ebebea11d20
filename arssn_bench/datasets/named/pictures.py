"""This module builds the named sets that come from pictures: scikit-learn's handwritten digits, and Fashion-MNIST."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from arssn_bench.datasets.cache import data_folder
from arssn_bench.datasets.labels import Classes, of_classes
from arssn_bench.datasets.limits import BLOCK_ENTRIES
from arssn_bench.datasets.named.download import OFFLINE_CHOICES, DataUnavailable
from arssn_bench.datasets.named.registry import Entry
from arssn_bench.datasets.readers.blocks import Block, Blocks
from arssn_bench.datasets.readers.streams import unpacked
from arssn_bench.errors import InputError

PACKAGE_FOLDER = Path("/usr/share/datasets/fashion-mnist")
TRAINING_FILES = ("train-images-idx3-ubyte.gz", "train-labels-idx1-ubyte.gz")
TEST_FILES = ("t10k-images-idx3-ubyte.gz", "t10k-labels-idx1-ubyte.gz")
_HOME = "https://github.com/zalandoresearch/fashion-mnist"


def read_digits() -> Blocks:
    from sklearn.datasets import load_digits

    pixels, digit = load_digits(return_X_y=True)
    left, right = np.triu_indices(pixels.shape[1])
    columns = np.hstack([pixels, pixels[:, left] * pixels[:, right]])
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    _to_plus_minus_one(columns)
    yield Block(columns, digit.astype(np.float64))


def find_files(names: tuple[str, ...]) -> list[Path] | None:
    for folder in (data_folder(), data_folder() / "fashion-mnist", PACKAGE_FOLDER):
        for suffix in (".gz", ""):
            paths = [folder / (name.removesuffix(".gz") + suffix) for name in names]
            if all(path.is_file() for path in paths):
                return paths
    return None


def require_files(entry: Entry, names: tuple[str, ...]) -> list[Path]:
    if paths := find_files(names):
        return paths
    raise DataUnavailable(
        f"{entry.name} needs Fashion-MNIST. Install Debian's package dataset-fashion-mnist, or get "
        f"{' and '.join(names)} from {_HOME} and put them in {data_folder()}.\n{OFFLINE_CHOICES}"
    )


def read_fashion(entry: Entry, classes: Classes | None, paths: list[Path], test_paths: Sequence[Path] = ()) -> Blocks:
    """Yield the training rows of a Fashion-MNIST set from `paths`, or its test rows if `test_paths` is given.

    Test rows get the same columns and the same scaling as the training rows.
    """
    pixels, garments = _read_pictures(test_paths or paths)
    chosen = np.flatnonzero(of_classes(garments, classes))
    if entry.name != "fashion-gisette" or not len(chosen):
        yield from _in_blocks(pixels, garments, 255)
    elif test_paths:
        training_pixels, training_garments = _read_pictures(paths)
        training = training_pixels[of_classes(training_garments, classes)][: entry.rows]
        if training.shape[1] != pixels.shape[1]:
            raise InputError(f"{test_paths[0]}: its pictures have another size than those of {paths[0]}.")
        both = _like_gisette(np.vstack([training, pixels[chosen]]), len(training), entry.features)
        yield from _in_blocks(both[len(training) :], garments[chosen], 1)
    else:
        chosen = chosen[: entry.rows]
        yield from _in_blocks(_like_gisette(pixels[chosen], len(chosen), entry.features), garments[chosen], 1)


def _in_blocks(matrix: np.ndarray, labels: np.ndarray, divisor: int) -> Blocks:
    step = max(1, BLOCK_ENTRIES // matrix.shape[1])
    for start in range(0, len(matrix), step):
        yield Block(matrix[start : start + step] / divisor, labels[start : start + step])


def _like_gisette(pixels: np.ndarray, training_rows: int, features: int) -> np.ndarray:
    """Build up to `features` columns from `pixels`, which has a row for each picture, as gisette was built.

    Half of the columns are the pixels and products of random pairs of them, scaled to [−1, 1]. The other half are
    noise: copies of those columns with their rows shuffled. Only the first `training_rows` rows decide which columns
    there are and how they are scaled.
    """
    random = np.random.default_rng(0)
    half, training, test = features // 2, slice(training_rows), slice(training_rows, None)
    by_pixel = np.ascontiguousarray(pixels[:, np.ptp(pixels[training], axis=0) > 0].T[:half])
    columns = np.full((features, len(pixels)), -1.0)
    columns[: len(by_pixel)] = by_pixel
    filled = len(by_pixel)
    left, right = np.triu_indices(len(by_pixel), 1)
    for pair in random.permutation(len(left)):
        if filled == half:
            break
        columns[filled] = columns[left[pair]] * columns[right[pair]]
        filled += bool(np.ptp(columns[filled, training]) > 0)
    _to_plus_minus_one(columns[:filled, training].T, columns[:filled, test].T)
    for rows in (training, test):
        random.permuted(columns[:filled, rows], axis=1, out=columns[filled : 2 * filled, rows])
    return columns[: max(1, 2 * filled)].T


def _read_pictures(paths: Sequence[Path]) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixels, with shape (pictures, pixels), and each picture's kind of garment, as a number."""
    pictures, garments = _read_idx(paths[0], 3), _read_idx(paths[1], 1).astype(np.float64)
    if len(pictures) != len(garments):
        raise InputError(f"{paths[0]} has {len(pictures):,} pictures, but {paths[1]} has {len(garments):,} labels.")
    return pictures.reshape(len(pictures), -1), garments


def _read_idx(path: Path, dimensions: int) -> np.ndarray:
    with unpacked(path) as (stream, _):
        header = stream.read(4 + 4 * dimensions)
        if len(header) == 4 + 4 * dimensions and header.startswith(bytes([0, 0, 8, dimensions])):
            shape = np.frombuffer(header[4:], ">u4").tolist()
            content = stream.read()
            if 0 < len(content) == math.prod(shape):
                return np.frombuffer(content, np.uint8).reshape(shape)
    raise InputError(f"{path}: this is not a whole Fashion-MNIST file in the IDX format.")


def _to_plus_minus_one(matrix: np.ndarray, *others: np.ndarray) -> None:
    """Map each column of `matrix`, none of them constant, onto [−1, 1], and `others` by the same map."""
    lowest, half_range = matrix.min(axis=0), np.ptp(matrix, axis=0) / 2
    for one in (matrix, *others):
        one -= lowest
        one /= half_range
        one -= 1
