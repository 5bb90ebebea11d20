import bz2
import gzip
import io
import lzma
import math
import tarfile
import tracemalloc
import zipfile
from decimal import Decimal, localcontext
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

from arssn_bench.datasets import limits
from arssn_bench.datasets.readers import libsvm, streams
from arssn_bench.errors import InputError

CLEAN = "+1 1:0.5 3:-2\n-1 2:1500 12:0.25\n+1\n-1 1:1 4:3\n"
MATRIX = [[0.5, 0, -2] + [0] * 9, [0, 1500] + [0] * 9 + [0.25], [0] * 12, [1, 0, 0, 3] + [0] * 8]
LABELS = [1, -1, 1, -1]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def relabelled(negative, positive):
    return "".join({"+": positive, "-": negative}[line[0]] + line[2:] for line in CLEAN.splitlines(keepends=True))


SAME_AS_CLEAN = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "two marked files joined": ("\ufeff" + CLEAN.replace("+1\n", "\ufeff+1\n")),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(" ", "\t"),
    "extra spaces": "  " + CLEAN.replace(" ", "   ").replace("\n", " \n "),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "spaces at colons": CLEAN.replace("1:", "1: ").replace("3:", "3 : "),
    "blank lines": "\n \n" + CLEAN.replace("\n", "\n\n"),
    "no final newline": CLEAN.rstrip(),
    "comments": "# made: today, 1:1\n" + CLEAN.replace("\n", " # 7:7\n", 1).replace("3\n", "3#x\n"),
    "a comment in a code page": b"# caf\xe9\n" + CLEAN.encode(),
    "qid": CLEAN.replace("+1", "+1 qid:3").replace("-1 ", "-1 qid:a7 "),
    "unsorted": CLEAN.replace("1:0.5 3:-2", "3:-2 1:0.5"),
    "from zero": "+1 0:0.5 2:-2\n-1 1:1500 11:0.25\n+1\n-1 0:1 3:3\n",
    "explicit zeros": CLEAN.replace("3:-2", "2:0 3:-2 5:-0.0 6:0e9"),
    "float spellings": "1.0 1:.5 3:-2.\n-1e0 2:1.5E+03 12:+25e-2\n1\n-1.000 01:1.00000000000000000000000 4:003\n",
    "rarer float spellings": "+1 1:0x1p-1 3:−2\n−1 2:1.5D3 12:0.25\n+1\n-1 1:1 4:3\n",
    "a line of counts": "# made up\n4 12 2\n" + CLEAN,
    "labels 0/1": relabelled("0", "1"),
    "labels 1/2": relabelled("1", "2"),
    "labels 2/4": relabelled("2", "4"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "bzip2 in two streams": bz2.compress(CLEAN[:9].encode()) + bz2.compress(CLEAN[9:].encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"folder/mine.txt": CLEAN, "__MACOSX/folder/._mine.txt": "junk"}),
    "compressed utf-16": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_variant_gives_the_same_data_as_the_clean_file(variant, read, values, either_parser):
    dataset = read(SAME_AS_CLEAN[variant], name="variant.csv.gz")
    assert values(dataset) == (MATRIX, LABELS)
    assert dataset.data_hash == read(CLEAN).data_hash


@pytest.mark.parametrize("variant", ["crlf", "utf-16", "from zero", "no final newline", "byte-order mark"])
def test_chunks_may_end_anywhere(variant, read, values, monkeypatch):
    for size in (1, 5):
        monkeypatch.setattr(streams, "CHUNK_BYTES", size)
        assert values(read(SAME_AS_CLEAN[variant], name=f"{size}.svm")) == (MATRIX, LABELS)


def test_index_zero_late_in_the_file_shifts_every_row(read, values, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 4)
    assert values(read("1 1:5\n1 2:6\n0 0:7\n")) == ([[0, 5, 0], [0, 0, 6], [7, 0, 0]], [1, 1, -1])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 2:1 2:3", "index 2 is repeated"),
        ("1 5:1 2:0 5:1", "index 5 is repeated"),
        ("1 2:nan", "NaN"),
        ("1 2:-inf", "infinite"),
        ("1 2:1e999", "infinite"),
        ("nan 2:1", "label 'nan' is NaN"),
        ("1 2:", "broken pair '2:'"),
        ("1 2: 3:1", "broken pair '2:'"),
        ("1 2", "broken pair '2'"),
        ("1 7 2:1", "'7' stands between the label and the index:value pairs. If it is a query id"),
        ("1 qid 7 2:1", "query id"),
        ("qid:7 2:1", "starts with the query id"),
        ("1 -2:1", "broken pair '-2:1'"),
        ("1 2.5:1", "broken pair '2.5:1'"),
        ("1 2:3:4", "not a number"),
        ("1 2:1_0", "not a number"),
        ("1 2:1e", "not a number"),
        ("1 2:0,5", "decimal points"),
        ("1,2 2:1", "one label a row"),
        ("2:1 3:1", "label is missing"),
        ("1 4000000000:1", "index 4000000000 is past the limit of 30,000,000"),
        ("1 18446744073709551617:1", "past the limit"),
        ("7 1:1", r"more than two classes: -1, 1, 7\. .*classes: \[-1, 1\]"),
    ],
)
def test_bad_line_gets_file_line_and_cause(line, cause, read, either_parser):
    with pytest.raises(InputError, match=rf"mine\.svm, line 7: .*{cause}"):
        read(f"# comment\r\n\r\n{CLEAN}{line}\n{CLEAN}")


@pytest.mark.parametrize("options", [{}, {"categories": "one-hot"}])
@pytest.mark.parametrize("query", ["7", "q7", "qid=7"])
def test_a_bare_query_id_in_every_line_is_not_taken_for_a_column(query, options, read):
    with pytest.raises(InputError, match="this is LIBSVM text" if options else r"line 1: .*If it is a query id"):
        read(f"1 {query} 1:0.5 2:1\n0 {query} 1:2 3:1\n", **options)


def test_a_table_with_times_of_day_is_not_taken_for_libsvm_text(read):
    assert read("1 7 12:30\n0 8 9:45\n0 9 9:45\n").labels.tolist() == [-1, 1, 1]


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("mine.svm"))
    return buffer.getvalue()


BAD_FILES = {
    "empty": ("", "is empty"),
    "only comments": ("\n# nothing\n \n", "is empty"),
    "empty archive": (gzip.compress(b""), "is empty"),
    "one class": ("1 1:1\n+1.0 2:1\n", "one class only: every row has the label 1"),
    "counts that are wrong": ("9 12\n" + CLEAN, "line 1: .*says 9, but 4 follow"),
    "weights": ("1:2.0 1:0.5 3:1\n0:0.5 2:1\n", "label:weight"),
    "only labels": ("1\n-1\n", "no feature"),
    "cut-off gzip": (gzip.compress(CLEAN.encode())[:-6], "cut off"),
    "cut-off bzip2": (bz2.compress(CLEAN.encode())[:-6], "cut off"),
    "cut-off xz": (lzma.compress(CLEAN.encode())[:-6], "cut off"),
    "cut-off zip": (zipped(a=CLEAN)[:-30], "cut off"),
    "zip with a wrong offset": (zipped(a=CLEAN)[:-6] + b"\xff\xff\xff\0\0\0", "damaged"),
    "cut-off utf-16": (CLEAN.encode("utf-16")[:-1], "can't be decoded"),
    "zip of two": (zipped(a=CLEAN, b=CLEAN), "one data file, but it holds 'a', 'b'"),
    "workbook": (zipped(**{"[Content_Types].xml": "", "xl/workbook.xml": ""}), "Save it as CSV"),
    "tar": (tarred(), "tar archive"),
    "web page": ("<!DOCTYPE html><title>404</title>", "web page"),
    "binary": (bytes(range(256)), "binary file"),
}


@pytest.mark.parametrize("kind", BAD_FILES)
def test_bad_file_gets_its_name_and_cause(kind, read):
    content, cause = BAD_FILES[kind]
    with pytest.raises(InputError, match=rf"mine\.svm.*{cause}"):
        read(content)


def test_a_huge_index_takes_no_memory_whether_refused_or_not(read):
    read(CLEAN)  # imports
    tracemalloc.start()
    try:
        assert read(f"1 {limits.MAX_FEATURES}:1\n0 1:1\n").matrix.shape == (2, limits.MAX_FEATURES)
        with pytest.raises(InputError, match="past the limit"):
            read("1 4000000000:1\n")
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_a_wide_file_can_be_cut_or_rid_of_its_empty_columns(read, values, either_parser, monkeypatch):
    wide = "1 2:5 54000000:7\n0 1:3\n"
    assert values(read(wide, features=3))[0] == [[0, 5, 0], [3, 0, 0]]
    assert values(read(wide, empty_columns="drop"))[0] == [[0, 5, 7], [3, 0, 0]]
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10**9)
    with pytest.raises(InputError, match=r"20,000,000 features wide.*\n.*`empty_columns: drop`"):
        read(wide.replace("54", "20"))


@pytest.mark.parametrize("chunk_bytes", [3, 1 << 20])
def test_skipped_lines_keep_their_numbers(chunk_bytes, read, values, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk_bytes)
    assert values(read("my data\n\nof today\n" + CLEAN, skip_rows=3)) == (MATRIX, LABELS)
    with pytest.raises(InputError, match="line 6: broken pair"):
        read(f"my data\n{CLEAN}1 2\n", skip_rows=1)
    with pytest.raises(InputError, match="is empty"):
        read(CLEAN, skip_rows=9)


def test_limits_on_memory_and_line_length(read, monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 1000)
    with pytest.raises(InputError, match=r"more than this machine's .* `rows:`"):
        read(CLEAN * 50)
    assert read(CLEAN * 50, rows=4).matrix.shape == (4, 12)
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="line 5: the line is longer than the limit of 1 MB"):
        read(gzip.compress((CLEAN + " " * (3 << 20)).encode()))


@pytest.mark.parametrize("density", [0.02, 0.9])
def test_same_bits_as_scikit_learn(density, read, tmp_path, monkeypatch, either_parser):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 5000)
    random = np.random.default_rng(0)
    matrix = sparse.random_array((200, 90), density=density, rng=random, format="csr")
    matrix.data = random.standard_normal(matrix.nnz) * 10.0 ** random.integers(-30, 30, matrix.nnz)
    dump_svmlight_file(matrix, random.choice([-1, 1], 200), str(tmp_path / "mine.svm"), zero_based=False)
    expected, labels = load_svmlight_file(tmp_path / "mine.svm")

    dataset = read(None)
    assert sparse.issparse(dataset.matrix) == (density < 0.5)
    assert sparse.csr_array(dataset.matrix).toarray().tobytes() == expected.toarray().tobytes()
    assert dataset.labels.tolist() == labels.tolist()


def parsed(text, compiled):
    """What a parser makes of `text`: its rows, or its complaint."""
    try:
        rows = libsvm._parse_chunk(text.encode(), 1, Path("file"), compiled)
    except InputError as error:
        return str(error)
    pairs = rows.offsets[rows.count]
    arrays = rows.labels[: rows.count], rows.lines[: rows.count], rows.offsets[: rows.count + 1]
    return [array.tobytes() for array in (*arrays, rows.indices[:pairs], rows.values[:pairs])]


def assert_read_as_python_reads(spellings):
    rows = libsvm._parse_chunk("".join(f"{text}\n" for text in spellings).encode(), 1, Path("file"), compiled=True)
    assert rows.labels.tobytes() == np.array([float(text) for text in spellings]).tobytes()


@given(st.lists(st.floats(allow_nan=False, min_value=-1e308, max_value=1e308), min_size=1, max_size=20))
def test_any_float_in_any_format_is_rounded_correctly(numbers):
    assert_read_as_python_reads([format(x, style) for x in numbers for style in ("", ".6g", ".16g", ".18e", ".30f")])


def test_random_digits_and_near_ties_are_rounded_correctly():
    random = np.random.default_rng(1)
    digits = random.integers(1, 10**19, 30_000, np.uint64) // 10 ** random.integers(0, 18, 30_000, np.uint64)
    spellings = [f"{a}e{b}" for a, b in zip(digits, random.integers(-345, 289, len(digits)), strict=True)]
    with localcontext(prec=400):
        for x in (2.0 ** random.uniform(-70, 70, 5000)).tolist():
            tie = (Decimal(x) + Decimal(math.nextafter(x, math.inf))) / 2
            spellings += [f"{tie:f}", f"{tie:.18e}", f"{tie:.17e}"]
    assert_read_as_python_reads([*spellings, "9007199254740993", "1e23", "1.7976931348623157e308", "5e-324", "-0"])


@given(st.lists(st.text("0123456789.eE+-", min_size=1, max_size=6), min_size=1, max_size=4), st.data())
def test_the_scanner_agrees_with_the_plain_parser(words, data):
    joints = [" ", "\t", "#", "\n", " qid:", " q", ":"]
    for word in words:
        joint = data.draw(st.sampled_from(joints))
        for text in (f"{word} 1:1\n", f"1 {word}:1\n", f"1 70:{word}{joint}8 90:1\n", f"1{joint}{word}\n"):
            assert parsed(text, compiled=True) == parsed(text, compiled=False)
