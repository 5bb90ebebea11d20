"""Telling a user's file by its content, whatever its name."""

import itertools
import re
import zipfile
from contextlib import closing
from enum import Enum
from pathlib import Path

from arssn_bench.datasets.advice import counted
from arssn_bench.datasets.progress import Progress
from arssn_bench.datasets.readers import streams
from arssn_bench.datasets.readers.arrays.array_blocks import array_blocks
from arssn_bench.datasets.readers.arrays.matlab import is_mat, load_mat
from arssn_bench.datasets.readers.arrays.npz import load_npz
from arssn_bench.datasets.readers.labels import to_number
from arssn_bench.datasets.readers.libsvm import read_libsvm
from arssn_bench.datasets.readers.reading import (
    Blocks,
    Reading,
)
from arssn_bench.datasets.readers.tables.delimited import open_delimited
from arssn_bench.datasets.readers.tables.excel import open_excel
from arssn_bench.datasets.readers.tables.parquet import open_parquet
from arssn_bench.datasets.readers.tables.table import Table
from arssn_bench.datasets.readers.tables.table_blocks import table_blocks
from arssn_bench.datasets.readers.tables.weka import open_arff
from arssn_bench.datasets.spec import FILE_OPTIONS, TABLE_OPTIONS, DatasetSpec
from arssn_bench.errors import InputError

_ACCEPTED = "Use LIBSVM text, CSV, ARFF, Parquet, .xlsx, .npz or .mat."
_NOT_READ = {
    b"\x93NUMPY": "a .npy file holds one array. Save the matrix and the labels with numpy.savez(file, X=..., y=...).",
    b"\x89HDF": f"this is an HDF5 file. {_ACCEPTED}",
    b"ARROW1": f"this is an Arrow or Feather file. {_ACCEPTED}",
    b"%%MatrixMarket": f"this is a Matrix Market file, which has no labels. {_ACCEPTED}",
    b"Octave-1-": "this is Octave's own binary format. Save it again with `save -v7`.",
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted spreadsheet, or a document. Save it as CSV or .xlsx.",
    b"\x28\xb5\x2f\xfd": "this is compressed with Zstandard. Unpack it, or use gzip, bzip2, xz or zip.",
    b"7z\xbc\xaf": "this is a 7-Zip archive. Unpack it, or use gzip, bzip2, xz or zip.",
    b"version https://git-lfs": "this is a Git LFS pointer, not the data. Run `git lfs pull`.",
}
_LINES_SAMPLED, _MAX_LINES_SAMPLED = 10, 1000
_PAIR = re.compile(r"(qid|[0-9]+):[^:,;]+")
_OCTAVE_TEXT = re.compile(rb"^# name: .*\s+# type: ", re.MULTILINE)

_TEXT_OPTIONS = ("encoding", "skip_rows")
# The last five have no effect on arrays, but configs that give them must keep working.
_ARRAY_OPTIONS = ("label_column", "matrix", "missing", "encoding", "header", "delimiter", "decimal", "ignore_columns")


class Format(Enum):
    """Each with its name in messages, and the options of a file that apply to it."""

    LIBSVM = "LIBSVM text", _TEXT_OPTIONS
    CSV = "CSV", (*TABLE_OPTIONS, *_TEXT_OPTIONS, "header", "delimiter", "decimal")
    ARFF = "ARFF", (*TABLE_OPTIONS, *_TEXT_OPTIONS)
    PARQUET = "Parquet", (*TABLE_OPTIONS, "decimal")
    EXCEL = ".xlsx", (*TABLE_OPTIONS, "sheet", "skip_rows", "header", "decimal")
    NPZ = ".npz", _ARRAY_OPTIONS
    MAT = ".mat", _ARRAY_OPTIONS

    def __init__(self, title: str, options: tuple[str, ...]) -> None:
        self.title, self.options = title, options


ARRAY_LOADERS = {Format.NPZ: load_npz, Format.MAT: load_mat}


def read_file(path: Path, spec: DatasetSpec, first_index: int, reading: Reading, progress: Progress) -> Blocks:
    found = format_of(path, spec)
    for option in FILE_OPTIONS:
        if getattr(spec, option) is not None and option not in found.options:
            others = ", ".join(other.title for other in Format if option in other.options)
            raise InputError(f"{path}: this is {found.title}, and `{option}` is for {others}. Leave it out.")
    note_skipped(spec, reading)
    if found is Format.LIBSVM:
        return read_libsvm(path, first_index, spec, reading, progress)
    if found in ARRAY_LOADERS:
        if spec.ignore_columns:
            reading.doubts.append("`ignore_columns` is for tables, so no column of the matrix was left out")
        return array_blocks(ARRAY_LOADERS[found](path), path, spec, reading)
    return table_blocks(open_table(found, path, progress, spec, reading), spec, reading)


def note_skipped(spec: DatasetSpec, reading: Reading) -> None:
    if spec.skip_rows:
        reading.notes.append(f"skipped {counted(spec.skip_rows, 'line')} at the top, as asked")


def open_table(found: Format, path: Path, progress: Progress, spec: DatasetSpec, reading: Reading) -> Table:
    match found:
        case Format.ARFF:
            return open_arff(path, spec, progress)
        case Format.PARQUET:
            return open_parquet(path, progress)
        case Format.EXCEL:
            return open_excel(path, spec, reading, progress)
    return open_delimited(path, spec, reading, progress)


def format_of(path: Path, spec: DatasetSpec) -> Format:
    with streams.unpacked(path, enter_zip=False) as (stream, _):
        if stream.read(512).startswith(streams.ZIP_MAGIC):
            with zipfile.ZipFile(stream) as archive:
                if any(name.endswith(".npy") for name in archive.namelist()):
                    return Format.NPZ
                if any(name.startswith("xl/worksheets/") and name.endswith(".xml") for name in archive.namelist()):
                    return Format.EXCEL
    with streams.unpacked(path) as (stream, _):
        head = stream.read(512)
    for magic, advice in _NOT_READ.items():
        if head.startswith(magic):
            raise InputError(f"{path}: {advice}")
    if is_mat(head):
        return Format.MAT
    if head.startswith(b"PAR1") and not head[4:5].decode("latin-1").isprintable():
        return Format.PARQUET
    if head[257:262] == b"ustar":
        raise InputError(f"{path}: this is a tar archive. Unpack it, and give the data file.")
    if streams.is_web_page(head):
        raise InputError(f"{path}: this is a web page, not data. A download may have failed.")
    if _OCTAVE_TEXT.search(head) and not spec.skip_rows:
        raise InputError(f"{path}: this is Octave's text format. Save it again with `save -v7`.")
    return _text_format(path, spec)


def _text_format(path: Path, spec: DatasetSpec) -> Format:
    with closing(streams.text_lines(path, spec.encoding, skip=spec.skip_rows or 0)) as numbered:
        starts = itertools.dropwhile(lambda text: text[0] == "%", (text.strip()[:1000] for _, text in numbered))
        lines: list[str] = []
        marked: list[str] = []
        for text in starts:
            (marked if text.startswith("#") else lines).append(text)
            # Rows with only a label may come first.
            enough = len(lines) >= _LINES_SAMPLED and any(":" in line or "," in line for line in lines[:_LINES_SAMPLED])
            if enough or len(lines) >= _MAX_LINES_SAMPLED or len(marked) >= 100 * _MAX_LINES_SAMPLED:
                break
    if not lines and not marked:
        raise InputError(f"{path}: the file is empty: it has no rows of data.")
    if re.search(r"[\x00-\x08]", "".join(lines[:2])):
        raise InputError(f"{path}: this is a binary file of a kind that we don't read. {_ACCEPTED}")
    if any(line.lower().startswith(("@relation", "@attribute")) for line in lines):
        return Format.ARFF
    bare = [line.partition("#")[0].strip() for line in lines]
    if any(map(_has_pairs, bare)):
        return Format.LIBSVM
    # Each row of a table may have a # in its first cell, as a colour or an address does.
    all_have_marks = all(re.search("[,;]", line) for line in lines or marked)
    has_columns = all_have_marks or any(re.search(r"[\s,;|]", line) for line in bare)
    return Format.CSV if spec.delimiter or has_columns else Format.LIBSVM


def _has_pairs(line: str) -> bool:
    first, *rest = re.sub(r"\s*:\s*", ":", line).split() or [""]
    if not rest:
        return False
    return (to_number(first) is not None and ":" in rest[0]) or all(map(_PAIR.fullmatch, rest[:3]))
