"""This module writes a matrix to flat binary files, a block of rows at a time."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from arssn_bench.datasets import limits
from arssn_bench.datasets.cache import Facts, StoredMatrix, map_arrays, offset_type
from arssn_bench.datasets.limits import BLOCK_ENTRIES
from arssn_bench.datasets.messages import counted
from arssn_bench.datasets.readers.blocks import Convention, LibsvmConvention, Reading, TableConvention
from arssn_bench.errors import InputError

# Dense passes are faster, so they are worth a little more room than CSR would take.
_DENSE_ALLOWANCE = 1.25


class MatrixWriter:
    """This appends blocks of rows, all dense or all sparse, to files in `folder`. Call `add`, `close`, then `seal`.

    `dense` says how the matrix is stored. If it is None, one-hot encoded tables are stored sparse and dense blocks stay
    dense. Other sparse blocks are stored dense if that takes at most a quarter more room.
    """

    def __init__(
        self,
        folder: Path,
        where: object,
        reading: Reading,
        dense: bool | None,
        *,
        max_features: int | None = None,
        drops_empty: bool = False,
    ) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._where, self.reading, self.dense = folder, where, reading, dense
        self._max_features, self._drops_empty = max_features, drops_empty
        self._row_lengths: list[np.ndarray] = []
        self._rows = self._nonzeros = 0
        self._used_columns: np.ndarray | None = None
        self.features = 0

    def add(self, matrix: Any, convention: Convention | None = None) -> None:
        self._rows += matrix.shape[0]
        is_one_hot = isinstance(convention, TableConvention) and convention.categories
        if self.dense is None and (is_one_hot or isinstance(matrix, np.ndarray)):
            self.dense = not is_one_hot
        if not isinstance(matrix, np.ndarray):
            self._add_sparse(matrix, open_ended=isinstance(convention, LibsvmConvention))
        elif not self.dense or self._drops_empty:
            self._add_sparse(csr_array(matrix), open_ended=False)
        else:
            self._add_dense(matrix[:, : self._max_features])

    def _add_dense(self, matrix: np.ndarray) -> None:
        self.features = matrix.shape[1]
        limits.check_features(self.features, self._where)
        limits.check_memory(8 * self._rows * self.features, self._where)
        self._nonzeros += int(np.count_nonzero(matrix))
        self._append("dense", matrix + 0.0, np.float64)  # adding zero turns −0 into 0, as CSR does

    def _add_sparse(self, matrix: Any, open_ended: bool) -> None:
        width = int(matrix.indices.max(initial=-1)) + 1 if open_ended else matrix.shape[1]
        if self._max_features is not None and width > self._max_features:
            matrix, width = matrix[:, : self._max_features], self._max_features
        self.features = max(self.features, width)
        if not self._drops_empty:
            limits.check_features(self.features, self._where)
        matrix.eliminate_zeros()
        self._nonzeros += int(matrix.nnz)
        limits.check_memory(12 * self._nonzeros + 12 * self._rows, self._where)
        self._append("values", matrix.data, np.float64)
        self._append("indices", matrix.indices, np.int32)
        self._row_lengths.append(np.diff(matrix.indptr).astype(np.int32))

    def _append(self, name: str, array: np.ndarray, dtype: type) -> None:
        with (self._folder / name).open("ab") as file:
            file.write(np.ascontiguousarray(array, dtype).reshape(-1).data)

    def read_back(self, mask: np.ndarray) -> Iterator[Any]:
        """Yield, a block at a time, the rows added so far for which `mask` is true. Call this before `close`."""
        start = 0
        for matrix in self._added():
            if len(rows := np.flatnonzero(mask[start : start + matrix.shape[0]])):
                yield matrix[rows]
            start += matrix.shape[0]

    def _added(self) -> Iterator[Any]:
        if self._row_lengths:
            yield from self._sparse_blocks(max(1, BLOCK_ENTRIES * self._rows // max(1, self._nonzeros)))
            return
        step = max(1, BLOCK_ENTRIES // self.features)
        with (self._folder / "dense").open("rb") as file:
            for _ in range(0, self._rows, step):
                yield np.fromfile(file, np.float64, step * self.features).reshape(-1, self.features)

    def close(self, labels: np.ndarray) -> None:
        """Write the labels, drop empty columns if that was asked for, and settle on dense or sparse storage.

        A sparse matrix gets `self.features` columns. The caller may have raised that above the width of the blocks.
        """
        if self._nonzeros == 0:
            raise InputError(f"{self._where}: there is no feature with a value other than zero.")
        self._append("labels", labels, np.float64)
        if not self._row_lengths:
            return
        if self._drops_empty:
            self._drop_empty_columns()
        if self.dense is None:
            self.dense = 8 * self._rows * self.features <= _DENSE_ALLOWANCE * 12 * self._nonzeros
        if self.dense:
            self._expand()
        else:
            self._append("offsets", self._offsets(), offset_type(self._nonzeros))

    @property
    def columns(self) -> np.ndarray:
        """Return the indices of the blocks' columns that were kept. Use this after `close`."""
        return np.arange(self.features, dtype=np.int32) if self._used_columns is None else self._used_columns

    def mapped(self) -> Any:
        """Return the matrix, memory-mapped so that changing it changes the files. Call this after `close`."""
        stored = StoredMatrix(self._rows, self.features, self._nonzeros, bool(self.dense), "")
        return map_arrays(self._folder, stored, "r+")[0]

    def seal(self, wrong_shape: str | None) -> Facts:
        """Flush the files to disk, hash them, and return the facts about the finished matrix."""
        nonzeros = int(np.count_nonzero(self.mapped())) if self.dense else self._nonzeros
        whole = hashlib.sha256(f"{self._rows} x {self.features}".encode())
        for path in sorted(filter(Path.is_file, self._folder.iterdir())):
            with path.open("rb+") as file:
                whole.update(hashlib.file_digest(file, "sha256").digest())
                os.fsync(file.fileno())
        stored = StoredMatrix(self._rows, self.features, nonzeros, bool(self.dense), whole.hexdigest())
        return Facts(stored, wrong_shape=wrong_shape, label_source=self.reading.label_source, reading=self.reading)

    def _offsets(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(np.concatenate(self._row_lengths), dtype=np.int64)])

    def _drop_empty_columns(self) -> None:
        indices = np.memmap(self._folder / "indices", np.int32, mode="r+")
        used = np.array(np.unique(indices))
        limits.check_features(len(used), self._where)
        for start in range(0, len(indices), BLOCK_ENTRIES):
            indices[start : start + BLOCK_ENTRIES] = np.searchsorted(used, indices[start : start + BLOCK_ENTRIES])
        self.reading.notes.append(f"left out {counted(self.features - len(used), 'empty column')}")
        self.reading.keep_features(used)
        self._used_columns, self.features = used, len(used)

    def _expand(self) -> None:
        limits.check_memory(8 * self._rows * self.features, self._where, "Use `storage: sparse`, or take a part.")
        for rows in self._sparse_blocks(max(1, BLOCK_ENTRIES // 4 // self.features)):
            self._append("dense", rows.toarray(), np.float64)
        (self._folder / "values").unlink()
        (self._folder / "indices").unlink()

    def _sparse_blocks(self, step: int) -> Iterator[Any]:
        offsets = self._offsets()
        with (self._folder / "values").open("rb") as values, (self._folder / "indices").open("rb") as indices:
            for start in range(0, self._rows, step):
                local = (offsets[start : start + step + 1] - offsets[start]).astype(np.int32)
                parts = np.fromfile(values, np.float64, local[-1]), np.fromfile(indices, np.int32, local[-1]), local
                yield csr_array(parts, shape=(len(local) - 1, max(1, self.features)))
