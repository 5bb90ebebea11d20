"""A loaded data set."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from arssn_bench.datasets.readers.reading import Reading


@dataclass(frozen=True, eq=False)
class Dataset:
    name: str
    matrix: Any  # read-only: a C-contiguous float64 array, or a csr_array with sorted indices
    labels: np.ndarray  # ±1, or real-valued targets for regression
    data_hash: str
    kind: Literal["real", "stand-in"]
    paper_data: bool  # one of the paper's six sets, at full size and in the expected shape
    description: str
    files: dict[str, str]  # the SHA-256 of each file that it was read from
    reading: Reading = field(default_factory=Reading)
    test: "Dataset | None" = None  # rows with the same columns, on which nothing was fitted
    scale: str | None = None
