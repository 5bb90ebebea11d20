"""This module loads the named arrays of NumPy's .npz files and MATLAB's .mat files."""

import math
import pickle
import struct
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from arssn_bench.datasets import limits
from arssn_bench.datasets.messages import quoted
from arssn_bench.datasets.readers.streams import explaining, optional, unpacked
from arssn_bench.errors import InputError

_SPARSE_PARTS = {"csr": ("indices", "indptr"), "csc": ("indices", "indptr"), "coo": ("row", "col")}
_HDF5_BASED = b"MATLAB 7.3"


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


def is_mat(head: bytes) -> bool:
    return head.startswith((b"MATLAB 5", _HDF5_BASED)) or any(_is_version_4(head, order) for order in "<>")


def _is_version_4(head: bytes, byte_order: str) -> bool:
    """Say whether `head` starts a version 4 .mat file. That has no signature, only the header of its first matrix."""
    if len(head) < 22:
        return False
    kind, _, _, is_complex, name_length = struct.unpack_from(f"{byte_order}5I", head)
    name, end, _ = head[20 : 20 + name_length].partition(b"\0")
    return kind < 2000 and is_complex <= 1 and bool(end) and name.decode("latin-1").isidentifier()


def load_mat(path: Path) -> dict[str, Any]:
    """Return the arrays of a .mat file by name. A field of a struct gets the name struct.field.

    Versions 4 to 7 are read through SciPy, and 7.3 through h5py.
    """
    # Both libraries can crash the interpreter on a damaged file, so they run in a process of their own.
    command = [sys.executable, "-P", "-m", __name__, str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        assert child.stdout is not None
        try:
            answer = pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise InputError(f"{path}: this is not a readable .mat file (the reader crashed on it).") from None
    if isinstance(answer, Exception):
        raise answer
    return dict(answer)


def _load_classic(stream: Any, path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    def flattened(name: str, array: Any) -> Iterator[tuple[str, Any]]:
        if array.dtype.names and array.size == 1:
            for field in array.dtype.names:
                if hasattr(value := array[field].item(), "dtype"):
                    yield from flattened(f"{name}.{field}", value)
        else:
            yield name, array

    entries = sum(math.prod(shape) for _, shape, kind in whosmat(stream) if kind not in ("sparse", "logical"))
    limits.check_memory(8 * entries, path, limits.READ_WHOLE)
    stream.seek(0)
    variables = {name: array for name, array in loadmat(stream).items() if not name.startswith("__")}
    return dict(pair for name, array in variables.items() if hasattr(array, "dtype") for pair in flattened(name, array))


def _load_hdf5(stream: Any, path: Path) -> dict[str, Any]:
    h5py = optional("h5py", "h5py", path, "MATLAB 7.3 files")
    with h5py.File(stream) as file:
        nodes: dict[str, Any] = {}
        file.visititems(nodes.__setitem__)  # follows no link to another file
        nodes = {name: node for name, node in nodes.items() if not name.startswith("#")}
        size = sum(node.nbytes for node in nodes.values() if isinstance(node, h5py.Dataset))
        limits.check_memory(size, path, limits.READ_WHOLE)
        return {
            name.replace("/", "."): _variable(node, file)
            for name, node in nodes.items()
            if "MATLAB_sparse" in node.attrs or (isinstance(node, h5py.Dataset) and _is_array(node))
        }


def _is_array(node: Any) -> bool:
    """Say whether a node of a MATLAB 7.3 file is an ordinary array, whose stored numbers are its values.

    An empty array stores its shape instead, and an object such as a table stores numbers that only MATLAB can decode.
    The parts of a sparse matrix, and data kept in another file, don't count either.
    """
    marks = {"MATLAB_empty", "MATLAB_object_decode"}
    return not marks & set(node.attrs) and "MATLAB_sparse" not in node.parent.attrs and not node.external


def _variable(node: Any, file: Any) -> Any:
    if "MATLAB_sparse" in node.attrs:
        starts = node["jc"][()].astype(np.int64)
        values, rows = (node["data"][()], node["ir"][()]) if "data" in node else (np.empty(0), np.empty(0))
        shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
        return sparse.csc_array((values, rows.astype(np.int64), starts), shape=shape)
    array = np.atleast_2d(node[()]).T  # MATLAB stores by columns
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in array])
    if array.dtype == object:  # a cell array
        cells = np.empty(array.shape, object)
        for place, reference in np.ndenumerate(array):
            cell = file[reference]
            is_plain = hasattr(cell, "dtype") and cell.dtype != object and _is_array(cell)
            cells[place] = _variable(cell, file) if is_plain else ""
        return cells
    return array


def _answer_parent(path: Path) -> None:
    """Load a .mat file in the child process of `load_mat`, and pickle the arrays or the error to standard output."""
    try:
        with unpacked(path) as (stream, _), explaining(path, ".mat"):
            load = _load_hdf5 if stream.read(len(_HDF5_BASED)) == _HDF5_BASED else _load_classic
            stream.seek(0)
            answer: object = load(stream, path)
    except (InputError, OSError, MemoryError) as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _answer_parent(Path(sys.argv[1]))
