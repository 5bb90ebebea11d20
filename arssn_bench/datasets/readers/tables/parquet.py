"""This module opens a Parquet file as a table, through pyarrow."""

from typing import Any

import numpy as np

from arssn_bench.datasets.readers.streams import SourceFile, explaining, optional, unpacked
from arssn_bench.datasets.readers.tables.cells import EXACT_BELOW, Cells, texts_of
from arssn_bench.datasets.readers.tables.table import Batch, Batches, DataTable, first_rows, rows_per_batch


def open_parquet(source: SourceFile) -> DataTable:
    path = source.path
    parquet = optional("pyarrow.parquet", "pyarrow", path, "Parquet")
    from pyarrow import types

    with unpacked(path) as (stream, _), explaining(path, "Parquet"):
        schema = parquet.ParquetFile(stream).schema_arrow
        index_names = (schema.pandas_metadata or {}).get("index_columns", [])

    def batches() -> Batches:
        with unpacked(path) as (stream, _), explaining(path, "Parquet"):
            file, done = parquet.ParquetFile(stream), 0
            for batch in file.iter_batches(rows_per_batch(max(1, len(schema))), use_threads=False):
                source.report(done, file.metadata.num_rows)
                yield Batch(done + 1 + np.arange(batch.num_rows), dict(enumerate(map(_cells, batch.columns))))
                done += batch.num_rows

    kinds = dict(enumerate(schema.types))
    return DataTable(
        str(path),
        [name.strip() for name in schema.names],
        first_rows(next(batches(), None), path),
        batches,
        unit="row",
        row_names=frozenset(index for index, name in enumerate(schema.names) if name in index_names),
        categorical=frozenset(index for index, kind in kinds.items() if types.is_dictionary(kind)),
        unreadable={index: str(kind) for index, kind in kinds.items() if types.is_nested(kind)},
        has_nulls=True,
        stores_numbers=True,
    )


def _cells(column: Any) -> Cells:
    from pyarrow import types

    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if types.is_nested(kind):
        return [""] * len(column)
    if types.is_integer(kind) or types.is_floating(kind):
        numbers = np.asarray(column.cast("float64", safe=False).to_numpy(zero_copy_only=False))
        if types.is_floating(kind) or not np.any(np.abs(numbers) >= EXACT_BELOW):
            return numbers
    return texts_of(column.to_pylist())
