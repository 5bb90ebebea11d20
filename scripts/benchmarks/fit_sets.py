"""The races of fit.py: real data sets, and variants of them in shape, scale, offset and storage."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

import arssn_bench
from arssn_bench.datasets import data_folder


class Data(NamedTuple):
    X: Any
    y: np.ndarray

    def rows(self, count: int, seed: int = 0) -> "Data":
        chosen = np.sort(np.random.default_rng(seed).choice(len(self.y), count, replace=False))
        return Data(self.X[chosen], self.y[chosen])

    def columns(self, count: int) -> "Data":
        """Those with the most non-zeros."""
        filled = np.ravel((self.X != 0).sum(axis=0))
        X = self.X[:, np.sort(np.argsort(-filled, kind="stable")[:count])]
        return Data(X if scipy.sparse.issparse(X) else np.ascontiguousarray(X), self.y)

    def times(self, factor: float, plus: float = 0.0) -> "Data":
        return Data(self.X * factor + plus if plus else self.X * factor, self.y)

    def binary(self, above: float = 0.0) -> "Data":
        return Data(scipy.sparse.csr_matrix(above < self.X, dtype=np.float64), self.y)

    def dense(self) -> "Data":
        return Data(self.X.toarray(), self.y)

    def standardized(self) -> "Data":
        spread = self.X.std(axis=0)
        return Data((self.X - self.X.mean(axis=0)) / np.where(spread > 0, spread, 1), self.y)


def load(name: str, **options: Any) -> Data:
    """A named set, a file, or a file in the data folder."""
    data = arssn_bench.load_dataset(data_folder() / name if (data_folder() / name).exists() else name, **options)
    X = scipy.sparse.csr_matrix(data.matrix, copy=True) if scipy.sparse.issparse(data.matrix) else np.array(data.matrix)
    return Data(X, np.array(data.labels))


def _gaussian() -> Data:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((40_000, 500))
    return Data(X, np.sign(X @ rng.standard_normal(500) / 22 + rng.logistic(size=len(X))))


def _garments(*classes: int) -> Data:
    return load("fashion-pixels", classes=list(classes))


class Races(NamedTuple):
    data: Callable[[], Data]
    problems: str  # separated by spaces


_REUTERS, _MOLECULES, _FLIGHTS, _BASEHOCK = "reuters.svm.xz", "molecules.svm.xz", "flights.svm.xz", "basehock.svm"

# arssn-auto's constants were chosen with these in view.
TUNED_ON = {
    "digits": Races(lambda: load("digits"), "1/n 0.01/n ridge"),
    "fashion-pixels": Races(lambda: load("fashion-pixels"), "1/n ridge"),
    "fashion-offset": Races(lambda: load("fashion-pixels").rows(2600).columns(500).times(30, plus=480), "ridge"),
    "fashion-wide": Races(lambda: load("fashion-pixels").rows(500), "1/n"),
    "fashion-gisette-2000": Races(lambda: load("fashion-gisette").rows(2000), "1/n"),
    "fashion-gisette-2000-standardized": Races(lambda: load("fashion-gisette").rows(2000).standardized(), "1/n"),
    "gaussian": Races(_gaussian, "1/n ridge"),
    "a9a": Races(lambda: load("a9a"), "1/n ridge"),
    "a9a-8000": Races(lambda: load("a9a").rows(8000), "cv"),
    "basehock": Races(lambda: load(_BASEHOCK), "1/n 0.01/n ridge cv"),
    "reuters": Races(lambda: load(_REUTERS), "1/n 0.01/n ridge"),
    "reuters-1000": Races(lambda: load(_REUTERS).rows(1000), "1/n 0.01/n"),
    "reuters-1000-times-10": Races(lambda: load(_REUTERS).rows(1000).times(10), "0.01/n"),
    "reuters-1000-binary": Races(lambda: load(_REUTERS).rows(1000).binary(), "0.01/n"),
    "molecules-4000": Races(lambda: load(_MOLECULES).rows(4000), "1/n"),
    "flights-60000": Races(lambda: load(_FLIGHTS).rows(60_000), "1/n ridge"),
    "flights-5000": Races(lambda: load(_FLIGHTS).rows(5000), "cv"),
}
# No constant was chosen on these. They share their sources with those above, apart from w8a.
HELD_OUT = {
    "shirts": Races(lambda: _garments(0, 6).rows(6000, 1), "1/n ridge"),
    "sandals-standardized": Races(lambda: _garments(5, 7).rows(4000, 1).standardized(), "1/n ridge"),
    "dresses-gisette": Races(lambda: load("fashion-gisette", classes=[3, 4]).rows(1200, 1), "0.01/n ridge"),
    "molecules-dense": Races(lambda: load(_MOLECULES).rows(5000, 1).columns(600).dense(), "1/n"),
    "basehock-dense-standardized": Races(lambda: load(_BASEHOCK).columns(3000).dense().standardized(), "1/n"),
    "bags-small": Races(lambda: _garments(6, 8).rows(2000, 1).columns(200), "cv"),
    "w8a": Races(lambda: load("w8a"), "1/n ridge"),
    "w8a-10000": Races(lambda: load("w8a").rows(10_000, 1), "cv"),
    "basehock-binary": Races(lambda: load(_BASEHOCK).binary(), "1/n"),
    "reuters-5000-times-3": Races(lambda: load(_REUTERS).rows(5000, 1).times(3), "0.01/n ridge"),
    "molecules-1000": Races(lambda: load(_MOLECULES).rows(1000, 1), "0.01/n"),
    "flights-15000": Races(lambda: load(_FLIGHTS).rows(15_000, 1), "0.01/n"),
    "trousers-binary": Races(lambda: _garments(1, 3).rows(6000, 1).binary(0.85), "1/n"),
}
