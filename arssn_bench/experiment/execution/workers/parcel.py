"""A value taken apart for sending: a small pickle, and the bytes of its arrays in pieces.

Dask can't send 4 GiB in one message, and copies a message several times on its way. In pieces, the sender copies no
array, and the receiver holds each once.
"""

import io
import mmap
import pickle
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

_PIECE_BYTES = 8 << 20


class Contents(NamedTuple):
    pickled: bytes
    array_sizes: list[int]

    @property
    def size(self) -> int:
        return len(self.pickled) + sum(self.array_sizes)


class Piece(NamedTuple):
    array: int
    start: int
    content: bytes


class Parcel:
    def __init__(self, value: object) -> None:
        file, buffers = io.BytesIO(), list[pickle.PickleBuffer]()
        _ArraysApart(file, protocol=5, buffer_callback=buffers.append).dump(value)
        self._arrays = [buffer.raw() for buffer in buffers]
        self.contents = Contents(file.getvalue(), [array.nbytes for array in self._arrays])

    def pieces(self) -> Iterator[Piece]:
        for number, array in enumerate(self._arrays):
            for start in range(0, array.nbytes, _PIECE_BYTES):
                yield Piece(number, start, bytes(array[start : start + _PIECE_BYTES]))


class Assembly:
    """Puts a `Parcel`'s value together again on the receiving side, from its pickle and its pieces."""

    def __init__(self, contents: Contents) -> None:
        self._pickled = contents.pickled
        # Mapped, so that the arrays are aligned as in the data cache, and leave the process as soon as they are freed.
        self._arrays = [memoryview(mmap.mmap(-1, size or 1))[:size] for size in contents.array_sizes]

    def add(self, piece: Piece) -> None:
        self._arrays[piece.array][piece.start : piece.start + len(piece.content)] = piece.content

    def value(self) -> Any:
        return pickle.loads(self._pickled, buffers=self._arrays)


class _ArraysApart(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Pickle an array as a plain contiguous one, so that its bytes stay outside the pickle.

        NumPy would copy a memory-mapped or strided array into the pickle.
        """
        if type(value) not in (np.ndarray, np.memmap):
            return NotImplemented
        return (np.asarray(value) if value.flags.forc else np.ascontiguousarray(value)).__reduce_ex__(5)
