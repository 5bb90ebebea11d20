"""This module reads sido0's zip, which holds a matrix of space-separated numbers, and a second file of labels."""

from collections.abc import Iterator

import numpy as np

from arssn_bench.datasets.labels import to_number
from arssn_bench.datasets.messages import quoted
from arssn_bench.datasets.readers.blocks import Block, Blocks
from arssn_bench.datasets.readers.streams import SourceFile
from arssn_bench.errors import InputError

_MATRIX, _LABELS = "sido0_train.data", "sido0_train.targets"


def read_sido(source: SourceFile) -> Blocks:
    labels = np.concatenate([np.empty(0), *(rows.ravel() for rows in _numbers(source.quietly(), _LABELS))])
    done = 0
    for rows in _numbers(source, _MATRIX):
        start, done = done, done + len(rows)
        if done > len(labels):
            break
        yield Block(rows, labels[start:done])
    if done != len(labels):
        raise InputError(f"{source.path}: {_MATRIX} does not have one row for each of the {len(labels):,} labels.")


def _numbers(source: SourceFile, member: str) -> Iterator[np.ndarray]:
    width, where = None, f"{source.path}, {member}"
    for first_line, chunk in source.chunks(member):
        lines = chunk.decode(errors="replace").split("\n")
        if not chunk.strip():
            continue
        width = width or next((len(words) for line in lines if (words := line.split())), 0)
        try:
            rows = np.loadtxt(lines, ndmin=2, comments=None)
        except ValueError:
            rows = None
        if rows is None or rows.shape[1] != width or not np.isfinite(rows).all():
            numbered = ((number, line.split()) for number, line in enumerate(lines, first_line) if line.strip())
            rows = np.array([_row(words, width, f"{where}, line {number}") for number, words in numbered])
        yield rows


def _row(words: list[str], width: int, where: str) -> list[float]:
    if len(words) != width:
        raise InputError(f"{where}: there are {len(words):,} values, and the first line has {width:,}.")
    row = []
    for word in words:
        number = to_number(word)
        if number is None or not np.isfinite(number):
            raise InputError(f"{where}: {quoted(word)} is not a finite number.")
        row.append(number)
    return row
