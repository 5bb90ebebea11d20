"""This module reads LIBSVM text, in which each line has a label and then index:value pairs.

`_parse_line` defines the format. For speed, a compiled scanner takes the lines that it is sure about.
"""

import math
import re
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from arssn_bench.datasets.labels import to_number
from arssn_bench.datasets.limits import MAX_FEATURES, MAX_INDEX
from arssn_bench.datasets.messages import NeedsOptions, quoted
from arssn_bench.datasets.readers.blocks import Block, Blocks, LibsvmConvention
from arssn_bench.datasets.readers.streams import SourceFile
from arssn_bench.errors import InputError

# Python reads this much sooner than Numba starts.
COMPILE_ABOVE_BYTES = 200_000

_INDEX = re.compile(r"\+?[0-9]{1,30}")
_BARE_QUERY = re.compile(r"[\w=-]+")
_COMMENT_LINE = re.compile(rb"^[ \t]*#", re.MULTILINE)
# Some collections start a file with its counts of rows, features and labels.
_COUNTS = re.compile(rb"(?:[ \t]*(?:#.*)?\n)*+[ \t]*([0-9]{1,12})(?:[ \t]+[0-9]+){1,2}[ \t]*(?=\n)")
_SPACED_COLON = re.compile(r" : ?|: (?=[^ :]+(?: |$))")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


class IndexZeroFound(Exception):
    """The file counts its features from 0, so the caller must read it again that way.

    This can't be known in advance: it shows only when a row uses the index 0.
    """


class _TooWide(ValueError):
    """A feature's index is past the limit, but the file could be read if fewer features were kept."""


class _Rows:
    """These arrays collect the parsed rows of a chunk of text, and have room for every row and pair it could hold."""

    def __init__(self, chunk: bytes) -> None:
        text = np.frombuffer(chunk, np.uint8)
        max_rows, max_pairs = np.count_nonzero(text == ord("\n")), np.count_nonzero(text == ord(":"))
        self.labels = np.empty(max_rows)
        self.lines = np.empty(max_rows, np.int64)
        self.offsets = np.zeros(max_rows + 1, np.int32)
        self.indices = np.empty(max_pairs, np.int32)
        self.values = np.empty(max_pairs)
        self.count = 0

    def append(self, line: int, label: float, pairs: dict[int, float]) -> None:
        start = self.offsets[self.count]
        end = self.offsets[self.count + 1] = start + len(pairs)
        self.indices[start:end], self.values[start:end] = list(pairs), list(pairs.values())
        self.labels[self.count], self.lines[self.count] = label, line
        self.count += 1


def read_libsvm(source: SourceFile, first_index: int) -> Blocks:
    path, spec, reading = source.path, source.spec, source.reading
    max_index = MAX_INDEX if spec.path and (spec.features or spec.empty_columns) else MAX_FEATURES
    compiled = has_queries = False
    counts: re.Match[bytes] | None = None
    rows_read = 0
    if first_index == 0:
        reading.notes.append("indices count from 0, since a row uses that index")
    for line, chunk in source.chunks():
        if b"#" in chunk and (starts := [comment.start() for comment in _COMMENT_LINE.finditer(chunk)]):
            first = line + chunk.count(b"\n", 0, starts[0])
            reading.tally("comment lines skipped", f"line {first}", len(starts))
        if not rows_read and not counts and (counts := _COUNTS.match(chunk)):
            counts_line = line + chunk.count(b"\n", 0, counts.end())
            line, chunk = counts_line, chunk[counts.end() :]
            reading.notes.append(f"skipped line {line} as counts of rows and features")
        compiled = compiled or len(chunk) > COMPILE_ABOVE_BYTES
        rows = _parse_chunk(chunk, line, path, compiled, max_index)
        if not has_queries and (has_queries := b"q" in chunk and b" qid:" in chunk):
            reading.notes.append("qid: was skipped")
        rows_read += rows.count
        if rows.count:
            yield _to_block(rows, first_index, path)
    if counts and int(counts[1]) != rows_read:
        raise NeedsOptions(
            f"{path}, line {counts_line}: this is not a row of index:value pairs. If it counts the rows, "
            f"it says {int(counts[1]):,}, but {rows_read:,} follow.",
            {"skip_rows": counts_line},
        )


def _parse_chunk(chunk: bytes, line: int, path: Path, compiled: bool, max_index: int = MAX_FEATURES) -> _Rows:
    if compiled:
        from arssn_bench.datasets.readers.scanner import scan_lines

    rows = _Rows(chunk)
    text = np.frombuffer(chunk, np.uint8)
    position = 0
    while position < len(chunk):
        if compiled:
            position, line, rows.count = scan_lines(
                text, position, line, rows.count, max_index,
                rows.labels, rows.lines, rows.offsets, rows.indices, rows.values,
            )  # fmt: skip
            if position == len(chunk):
                break
        end = chunk.index(b"\n", position)
        try:
            parsed = _parse_line(chunk[position:end], max_index)
        except _TooWide as error:
            cause = (
                f"{path}, line {line}: {error}. `features:` keeps the first ones, and `empty_columns:` those in use."
            )
            raise NeedsOptions(cause, {"empty_columns": "drop"}) from None
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}.") from None
        if parsed:
            rows.append(line, *parsed)
        position, line = end + 1, line + 1
    return rows


def _parse_line(raw: bytes, max_index: int) -> tuple[float, dict[int, float]] | None:
    text = raw.partition(b"#")[0].decode(errors="replace")
    if not text.isascii() or "\x1a" in text:
        text = text.translate(_INVISIBLE)
    if not (words := _SPACED_COLON.sub(":", " ".join(text.split())).split()):
        return None
    if words[0].lower().startswith("qid:"):
        raise ValueError(
            f"the label is missing: the line starts with the query id {quoted(words[0])}, which must follow it"
        )
    if ":" in words[0]:
        raise ValueError(
            f"the label is missing: the line starts with {quoted(words[0])}. "
            "If that is label:weight, as XGBoost writes it, remove the weights: all rows count the same here"
        )
    label = _finite(words[0], f"the label {quoted(words[0])}")
    if len(words) > 2 and _BARE_QUERY.fullmatch(words[1]) and (":" in words[2] or words[1].lower() == "qid"):
        raise ValueError(
            f"{quoted(words[1])} stands between the label and the index:value pairs. If it is a query id, "
            "write it as in qid:7, which is skipped, or remove it. A row has one label and no weight"
        )
    pairs: dict[int, float] = {}
    for word in words[1:]:
        name, _, value = word.partition(":")
        if name.lower() == "qid" and value:
            continue
        if not value or not _INDEX.fullmatch(name):
            raise ValueError(f"broken pair {quoted(word)}: expected index:value with a whole index, such as 3:0.5")
        index = int(name)
        if index > max_index:
            raise (_TooWide if index <= MAX_INDEX else ValueError)(
                f"index {index} is past the limit of {max_index:,} features"
            )
        if index in pairs:
            raise ValueError(f"index {index} is repeated")
        pairs[index] = _finite(value, f"the value in the pair {quoted(word)}")
    return label, pairs


def _finite(text: str, what: str) -> float:
    number = to_number(text)
    if number is None:
        hint = " (LIBSVM text has decimal points, and one label a row)" if "," in text else ""
        raise ValueError(f"{what} is not a number{hint}")
    if not math.isfinite(number):
        raise ValueError(f"{what} is {'NaN' if math.isnan(number) else 'infinite'}, and must be a finite number")
    return number


def _to_block(rows: _Rows, first_index: int, path: Path) -> Block:
    offsets = rows.offsets[: rows.count + 1]
    indices = rows.indices[: offsets[-1]]
    indices -= first_index
    if indices.min(initial=0) < 0:
        raise IndexZeroFound
    shape = rows.count, int(indices.max(initial=0)) + 1
    matrix = csr_array((rows.values[: offsets[-1]], indices, offsets), shape=shape)
    if not matrix.has_canonical_format:
        matrix.sort_indices()
        row_of = np.repeat(np.arange(rows.count), np.diff(offsets))
        repeats = np.flatnonzero((np.diff(matrix.indices) == 0) & (np.diff(row_of) == 0))
        if len(repeats):
            line, index = rows.lines[row_of[repeats[0]]], matrix.indices[repeats[0]] + first_index
            raise InputError(f"{path}, line {line}: index {index} is repeated.")
    labels, lines = rows.labels[: rows.count] + 0.0, rows.lines[: rows.count]
    return Block(matrix, labels, lines, convention=LibsvmConvention(first_index))
