import gzip
import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from arssn_bench.errors import InputError

X = np.array([[1.0, 0, 0, 0], [0, 2, 0, 0], [0, 0, 0, 3]])
Y = np.array([0, 1, 1])


def npz(**arrays):
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def mat(**arrays):
    buffer = io.BytesIO()
    savemat(buffer, arrays)
    return buffer.getvalue()


def sparse_parts(matrix):
    buffer = io.BytesIO()
    sparse.save_npz(buffer, matrix)
    buffer.seek(0)
    return dict(np.load(buffer))


DENSE = {
    "npz": npz(X=X, y=Y),
    "other names": npz(pixels=X.astype(np.uint8), digit=Y),
    "usual names among others": npz(data=np.asfortranarray(X), target=Y[:, None], test=X, names=list("abcd")),
    "text labels": npz(X=X.astype(">f4"), y=["cat", "dog", "dog"]),
    "byte labels": npz(X=X, y=[b"cat", b"dog", b"dog"]),
    "true and false": npz(X=X, y=Y > 0),
    "mat": mat(fea=X, gnd=Y, version=2),
    "a column a sample": mat(A=X.T, b=Y),
    "a cell array": mat(X=X, Y=np.array(["cat", "dog", "dog"], object)),
    "compressed again": gzip.compress(mat(X=X, y=Y)),
}
SPARSE = {
    "csr": npz(**sparse_parts(sparse.csr_array(X)), y=Y),
    "csc": npz(**sparse_parts(sparse.csc_matrix(X)), labels=Y),
    "coo": npz(**sparse_parts(sparse.coo_array(X)), y=Y),
    "sparse mat": mat(X=sparse.csc_array(X), y=sparse.csc_array(Y[:, None])),
}


@pytest.mark.parametrize("kind", [*DENSE, *SPARSE])
def test_arrays_are_found_by_content(kind, read, values):
    dataset = read((DENSE | SPARSE)[kind], name="no-suffix")
    assert values(dataset) == (X.tolist(), [-1, 1, 1])
    assert sparse.issparse(dataset.matrix) == (kind in SPARSE)


def test_labels_by_name_and_subsets(read, values):
    dataset = read(npz(X=X, y=Y, other=[5, 4, 3]), label_column="other", rows=2, features=2)
    assert values(dataset) == ([[1, 0], [0, 2]], [1, -1])


CSR = sparse_parts(sparse.csr_array(X))
BAD = {
    "NaN": (npz(X=np.where(X == 2, np.nan, X), y=Y), "array 'X', row 2, column 2: the value is NaN"),
    "infinity": (mat(X=sparse.csc_array(np.where(X == 3, np.inf, X)), y=Y), "row 3, column 4: the value is infinite"),
    "NaN label": (npz(X=X, y=[0, 1, np.nan]), "array 'y', row 3: the value is NaN"),
    "three classes": (npz(X=X, y=[0, 1, 2]), "row 3: more than two classes: 0, 1, 2"),
    "no labels": (npz(**CSR), r"which array is the labels. It holds 'data' \(3, 4\)"),
    "two matrices": (npz(p=X, q=X, y=Y), "which array is the matrix"),
    "lengths differ": (npz(X=X, y=[0, 1]), r"shape is \(3, 4\), but there are 2 labels"),
    "complex": (npz(X=X * 1j, y=Y), "complex128"),
    "objects": (npz(X=np.array([{}]), y=Y), "could run code"),
    "index out of range": (npz(**CSR | {"indices": [0, 1, 99]}, y=Y), "not a readable sparse matrix"),
    "too wide": (npz(**CSR | {"shape": [3, 4_000_000_000]}, y=Y), "4,000,000,000 features are more than the limit"),
    "cut-off npz": (npz(X=X, y=Y)[:-40], "cut off"),
    "cut-off mat": (mat(X=X, y=Y)[:200], r"not a readable \.mat"),
    "a type that crashes SciPy": (mat(X=X, y=Y).replace(b"\x09\0\0\0\x60", b"\0\0\0\0\x60"), r"not a readable \.mat"),
    "version 7.3": (b"MATLAB 7.3 MAT-file", "-v7"),
    "npy": (b"\x93NUMPY\x01\x00", "savez"),
}


@pytest.mark.parametrize("kind", BAD)
def test_bad_arrays_get_file_place_and_cause(kind, read):
    content, message = BAD[kind]
    with pytest.raises(InputError, match=rf"mine\.bin.*{message}"):
        read(content, name="mine.bin")
