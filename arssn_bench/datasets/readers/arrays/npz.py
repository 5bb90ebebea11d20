"""NumPy's .npz, with the parts that scipy.sparse.save_npz writes as one matrix."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from arssn_bench.datasets.readers import limits
from arssn_bench.datasets.readers.labels import quoted
from arssn_bench.datasets.readers.streams import explaining, unpacked
from arssn_bench.errors import InputError

_SPARSE_PARTS = {"csr": ("indices", "indptr"), "csc": ("indices", "indptr"), "coo": ("row", "col")}


def load_npz(path: Path) -> dict[str, Any]:
    with unpacked(path, enter_zip=False) as (stream, _), explaining(path, ".npz"):
        with zipfile.ZipFile(stream) as archive:
            limits.check_memory(sum(member.file_size for member in archive.infolist()), path, limits.READ_WHOLE)
        stream.seek(0)
        try:
            with np.load(stream, allow_pickle=False) as file:
                arrays = {name: array for name, array in file.items() if isinstance(array, np.ndarray)}
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise InputError(
                f"{path}: it holds Python objects, which are not loaded because that could run code. "
                "Save arrays of numbers or text; scipy.sparse.save_npz's arrays may hold a sparse matrix."
            ) from None
        if {"data", "shape"} <= arrays.keys() and ("indptr" in arrays or "row" in arrays):
            arrays["data"] = _assemble_sparse(arrays, path)
    return arrays


def _assemble_sparse(arrays: dict[str, Any], path: Path) -> Any:
    """Take the parts that scipy.sparse.save_npz writes out of `arrays`, and make the matrix."""
    layout = arrays.pop("format").astype(str).item() if "format" in arrays else "csr" if "indptr" in arrays else "coo"
    if layout not in _SPARSE_PARTS:
        raise InputError(f"{path}: the sparse format {quoted(layout)} is not read. Save the matrix as CSR.")
    parts = tuple(arrays.pop(name) for name in _SPARSE_PARTS[layout])
    arrays.pop("_is_array", None)
    shape = tuple(arrays.pop("shape").tolist())
    if layout == "coo":
        return sparse.coo_array((arrays["data"], parts), shape=shape)
    return (sparse.csr_array if layout == "csr" else sparse.csc_array)((arrays["data"], *parts), shape=shape)
