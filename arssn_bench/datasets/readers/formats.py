"""This module recognizes the format of a user's file by its content, whatever its name, and calls the right reader."""

import itertools
import re
import zipfile
from contextlib import closing
from enum import Enum

from arssn_bench.datasets.labels import to_number
from arssn_bench.datasets.messages import NO_ROWS, counted
from arssn_bench.datasets.readers.arrays import array_blocks
from arssn_bench.datasets.readers.blocks import ArrayConvention, Blocks, Convention, LibsvmConvention, TableConvention
from arssn_bench.datasets.readers.libsvm import IndexZeroFound, read_libsvm
from arssn_bench.datasets.readers.npz_and_mat import is_mat, load_mat, load_npz
from arssn_bench.datasets.readers.streams import ZIP_MAGIC, SourceFile, is_web_page, unpacked
from arssn_bench.datasets.readers.tables.delimited import open_csv
from arssn_bench.datasets.readers.tables.excel import open_excel
from arssn_bench.datasets.readers.tables.matching import matched_blocks
from arssn_bench.datasets.readers.tables.parquet import open_parquet
from arssn_bench.datasets.readers.tables.table_blocks import table_blocks
from arssn_bench.datasets.readers.tables.weka import open_arff
from arssn_bench.datasets.spec import FILE_OPTIONS, TABLE_OPTIONS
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
_WORDS_SAMPLED = 8
_TIME_OF_DAY = re.compile(r"[012]?[0-9]:[0-5][0-9]")
_PAIR = re.compile(r"(qid|[0-9]+):[^:,;]+")
_OCTAVE_TEXT = re.compile(rb"^# name: .*\s+# type: ", re.MULTILINE)

_TEXT_OPTIONS = ("encoding", "skip_rows")
# The last five have no effect on arrays, but configs that give them must keep working.
_ARRAY_OPTIONS = ("label_column", "matrix", "missing", "encoding", "header", "delimiter", "decimal", "ignore_columns")


class Format(Enum):
    """Each member is a file format, with its name in messages and the data set options that apply to it."""

    LIBSVM = "LIBSVM text", _TEXT_OPTIONS
    CSV = "CSV", (*TABLE_OPTIONS, *_TEXT_OPTIONS, "header", "delimiter", "decimal")
    ARFF = "ARFF", (*TABLE_OPTIONS, *_TEXT_OPTIONS, "decimal")
    PARQUET = "Parquet", (*TABLE_OPTIONS, "decimal")
    EXCEL = ".xlsx", (*TABLE_OPTIONS, "sheet", "skip_rows", "header", "decimal")
    NPZ = ".npz", _ARRAY_OPTIONS
    MAT = ".mat", _ARRAY_OPTIONS

    def __init__(self, title: str, options: tuple[str, ...]) -> None:
        self.title, self.options = title, options


_ARRAY_LOADERS = {Format.NPZ: load_npz, Format.MAT: load_mat}
_TABLE_OPENERS = {Format.CSV: open_csv, Format.ARFF: open_arff, Format.PARQUET: open_parquet, Format.EXCEL: open_excel}


def read_file(source: SourceFile, first_index: int) -> Blocks:
    path, spec, reading, found = source.path, source.spec, source.reading, _format_of(source)
    for option in FILE_OPTIONS:
        if getattr(spec, option) is not None and option not in found.options:
            others = ", ".join(other.title for other in Format if option in other.options)
            raise InputError(f"{path}: this is {found.title}, and `{option}` is for {others}. Leave it out.")
    if found in _TABLE_OPENERS:
        return table_blocks(_TABLE_OPENERS[found](source), spec, reading)
    if found in _ARRAY_LOADERS:
        if spec.ignore_columns:
            reading.doubts.append("`ignore_columns` is for tables, so no column of the matrix was left out")
        return array_blocks(_ARRAY_LOADERS[found](path), source)
    return read_libsvm(source, first_index)


def read_test_file(source: SourceFile, training: Convention) -> Blocks:
    """Yield the blocks of a test file, read in the way that the training file was, as `training` records.

    The formats may differ if both files are tables, or if both hold arrays. Any other mix raises InputError.
    """
    path, found = source.path, _format_of(source)
    if isinstance(training, TableConvention) and found in _TABLE_OPENERS:
        yield from matched_blocks(_TABLE_OPENERS[found], source, training)
    elif isinstance(training, ArrayConvention) and found in _ARRAY_LOADERS:
        yield from array_blocks(_ARRAY_LOADERS[found](path), source, training)
    elif isinstance(training, LibsvmConvention) and found is Format.LIBSVM:
        try:
            yield from read_libsvm(source, training.first_index)
        except IndexZeroFound:
            raise InputError(f"{path}: a row uses the index 0, and the training file counts from 1.") from None
    else:
        raise InputError(f"{path}: this is {found.title}, and the training file is {training.kind}. Convert one.")


def _format_of(source: SourceFile) -> Format:
    path, spec = source.path, source.spec
    if spec.skip_rows:
        source.reading.notes.append(f"skipped {counted(spec.skip_rows, 'line')} at the top, as asked")
    with unpacked(path, enter_zip=False) as (stream, _):
        if stream.read(512).startswith(ZIP_MAGIC):
            with zipfile.ZipFile(stream) as archive:
                if any(name.endswith(".npy") for name in archive.namelist()):
                    return Format.NPZ
                if any(name.startswith("xl/worksheets/") and name.endswith(".xml") for name in archive.namelist()):
                    return Format.EXCEL
    with unpacked(path) as (stream, _):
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
    if is_web_page(head):
        raise InputError(f"{path}: this is a web page, not data. A download may have failed.")
    if _OCTAVE_TEXT.search(head) and not spec.skip_rows:
        raise InputError(f"{path}: this is Octave's text format. Save it again with `save -v7`.")
    return _text_format(source)


def _text_format(source: SourceFile) -> Format:
    with closing(source.quietly().lines()) as numbered:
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
        raise InputError(f"{source.path}: {NO_ROWS}")
    if re.search(r"[\x00-\x08]", "".join(lines[:2])):
        raise InputError(f"{source.path}: this is a binary file of a kind that we don't read. {_ACCEPTED}")
    if any(line.lower().startswith(("@relation", "@attribute")) for line in lines):
        return Format.ARFF
    bare = [line.partition("#")[0].strip() for line in lines]
    is_called_a_table = any(getattr(source.spec, key) for key in ("delimiter", "ignore_columns", "label_column"))
    if any(map(_has_pairs, bare)) or (not is_called_a_table and _has_bare_query_ids(bare)):
        return Format.LIBSVM
    # Each row of a table may have a # in its first cell, as a colour or an address does.
    all_have_marks = all(re.search("[,;]", line) for line in lines or marked)
    has_columns = all_have_marks or any(re.search(r"[\s,;|]", line) for line in bare)
    return Format.CSV if source.spec.delimiter or has_columns else Format.LIBSVM


def _has_pairs(line: str) -> bool:
    first, *rest = re.sub(r"\s*:\s*", ":", line).split() or [""]
    if not rest:
        return False
    return (to_number(first) is not None and ":" in rest[0]) or all(map(_PAIR.fullmatch, rest[:3]))


def _has_bare_query_ids(lines: list[str]) -> bool:
    """Say whether the lines are LIBSVM text with a word between the label and the pairs, as in `1 7 3:0.5`.

    A table with spaces between its columns can look the same, but only if its pairs are times of day.
    """
    rows = [line.split()[:_WORDS_SAMPLED] for line in lines if line]
    pairs = [word for words in rows for word in words[2:]]
    has_labels = all(to_number(words[0]) is not None for words in rows)
    return has_labels and all(map(_PAIR.fullmatch, pairs)) and not all(map(_TIME_OF_DAY.fullmatch, pairs))
