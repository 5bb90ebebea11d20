"""A cell means the same in CSV, ARFF, Parquet and .xlsx."""

import io
import shlex
import unicodedata
import zipfile

import arff
import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from arssn_bench.cli import main
from arssn_bench.datasets import scale_advice
from arssn_bench.errors import InputError

FORMATS = ["csv", "parquet", "xlsx", "arff"]
ONE_HOT = {"categories": "one-hot"}


def sheet(rows, merged=()):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(buffer)
    return buffer.getvalue()


def written(frame, kind):
    if kind in ("csv", "parquet"):
        return frame.to_csv(index=False).encode() if kind == "csv" else frame.to_parquet(index=False)
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if kind == "xlsx":
        return sheet([list(frame), *rows])
    numeric = frame.select_dtypes("number")
    attributes = [(name, "NUMERIC" if name in numeric else sorted(set(frame[name].dropna()))) for name in frame]
    return arff.dumps({"relation": "r", "attributes": attributes, "data": rows}).encode()


def random_table(random, rows, rate):
    frame = pd.DataFrame(
        {
            "dose": (random.standard_normal(rows) * 10.0 ** random.integers(-3, 6)).round(6),
            "count": random.integers(-50, 50, rows),
            "rate": np.full(rows, rate),
            "shop": random.choice([1, 2, 7, 30], rows),
            "town": random.choice(["Orléans", "New York", "a,b", "50%", "it's", "NA"], rows),
        }
    )
    for name in frame:  # a gap makes pandas write 1 as 1.0
        if random.random() < 0.6:
            frame[name] = frame[name].mask(random.random(rows) < 0.2)
    return frame.assign(label=random.permutation(["no", "yes"] * (rows // 2)))


def by_scikit_learn(training, test):
    columns = []
    for name in training.columns[:-1]:
        if name in ("shop", "town"):
            parts = [
                part[name].map(lambda v: "" if pd.isna(v) else str(v).removesuffix(".0")) for part in (training, test)
            ]
            step = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
        else:
            parts, step = [training[name], test[name]], SimpleImputer()
        parts = [part.to_numpy()[:, None] for part in parts]
        columns.append([step.fit_transform(parts[0]), step.transform(parts[1])])
    matrices = [np.hstack(part) for part in zip(*columns, strict=True)]
    return map(StandardScaler().fit(matrices[0]).transform, matrices)


@pytest.mark.parametrize("seed", range(8))
def test_a_table_gives_scikit_learns_matrices_in_every_format(seed, read, tmp_path):
    random = np.random.default_rng(seed)
    rate = random.integers(1, 100) / 100
    training, test = random_table(random, 60, rate), random_table(random, 20, rate)
    decomposed = test.assign(town=test["town"].map(lambda town: unicodedata.normalize("NFD", town), na_action="ignore"))
    options = ONE_HOT | {"category_columns": "shop", "missing": "mean", "not_missing": "NA", "scale": "standard"}
    expected, hashes = list(by_scikit_learn(training, test)), set()
    for kind, test_kind in zip(FORMATS, np.roll(FORMATS, seed), strict=True):
        (tmp_path / "test").write_bytes(written(decomposed, test_kind))
        whole = read(written(training, kind), test=tmp_path / "test", storage="dense", **options)
        for part, frame, matrix in zip((whole, whole.test), (training, test), expected, strict=True):
            np.testing.assert_allclose(part.matrix, matrix, atol=1e-10)
            assert part.labels.tolist() == frame["label"].map({"no": -1, "yes": 1}).tolist()
        split = read(None, test="25%", **options)
        hashes.add(tuple(part.data_hash for part in (whole, whole.test, split, split.test)))
    assert len(hashes) == 1


@pytest.mark.parametrize(("storage", "constant"), [("dense", 0), ("sparse", 1)])
@pytest.mark.parametrize("cells", [["0.1", "", "0.1"], ["-0.19", "?"], ["0.3", "0.30000000000000004"]])
def test_a_constant_column_stays_constant(cells, storage, constant, read, values):
    text = "x,rate,label\n" + "".join(f"{row % 7},{cell},{row % 2}\n" for row, cell in enumerate(cells * 1000))
    matrix = values(read(text, missing="mean", scale="standard", storage=storage))[0]
    np.testing.assert_allclose(np.abs(matrix)[:, 1], constant, atol=1e-14)


def test_advice_on_a_scaled_set_names_what_is_left_to_do(read):
    text = "year,label\n1000000,0\n1000001,1\n"
    advice = scale_advice(read(text, scale="standard", storage="sparse"))
    assert ("--storage dense" in advice, "--scale" in advice) == (True, False)
    assert scale_advice(read(text, scale="standard", storage="dense")) is None


def indicators(read, cells, **options):
    text = "a;label\n" + "".join(f"{cell};{row % 2}\n" for row, cell in enumerate(cells))
    return read(text, category_columns="a", **ONE_HOT, **options)


@pytest.mark.parametrize(
    "cells",
    [
        ["1", "1.0", "2"],
        ["1", "1,0", "2"],
        ["2.5", "2.50", "25"],
        ["0", "-0.0", "10"],
        ["10000000000000000", "1e+16", "10000000000000001"],
        ["1", "1.0", "other"],
        ["\xe9", "e\u0301", "e"],
        ["TRUE", "True", "maybe"],
        ["2020-01-31", "2020-01-31 00:00:00", "2020-01-31 00:00:01"],
    ],
)
def test_two_spellings_of_a_value_are_one_category(cells, read, values):
    first, second, third = values(indicators(read, cells))[0]
    assert first == second != third


@pytest.mark.parametrize(
    "cells", [["007", "7"], ["3.1", "3.10", "beta"], ["a b", "a\xa0b"], ["Bonn", "Bonn."], ["Rom", "Ｒｏｍ"]]
)
def test_codes_that_only_look_alike_stay_apart_with_a_warning(cells, read):
    dataset = indicators(read, cells)
    assert dataset.matrix.shape[1] == len(cells)
    assert "are separate categories" in dataset.reading.doubts[0]


def test_hashes_that_would_parse_as_one_number_give_no_warning(read):
    dataset = indicators(read, ["0e987494", "0e000001", "00d20435", "beef0001"])
    assert dataset.matrix.shape[1] == 4 and not dataset.reading.doubts


def test_labels_and_names_have_one_unicode_form(read):
    dataset = read("a,e\u0301tat\n1,\xe9\n2,e\u0301\n3,x\n", label_column="\xe9tat", classes=["x", "e\u0301"])
    assert dataset.labels.tolist() == [1, 1, -1]


@pytest.mark.parametrize("kind", ["csv", "parquet", "arff", "sparse arff"])
def test_long_identifiers_keep_every_digit(kind, read, values):
    frame = pd.DataFrame({"card": 2**60 + np.array([1, 2, 1]), "x": [0.5, 1, 2], "label": [0, 1, 1]})
    content = written(frame, kind.split()[-1])
    if kind == "sparse arff":
        rows = "".join(f"{{0 {card},1 {x},2 {label}}}\n" for card, x, label in frame.itertuples(index=False))
        content = content.partition(b"@DATA")[0] + b"@DATA\n" + rows.encode()
    assert values(read(content, category_columns="card", **ONE_HOT))[0] == [[1, 0, 0.5], [0, 1, 1], [1, 0, 2]]
    assert values(read(content))[0][1] == [2.0**60, 1]


REGIONS = pd.DataFrame({"spend": [1.5, 2.5, 3.5, 4.5], "region": ["NA", "EU", "NA", "EU"], "label": [0, 1, 1, 0]})


@pytest.mark.parametrize("kind", ["parquet", "arff"])
def test_a_format_that_marks_its_gaps_is_believed(kind, read, values, tmp_path):
    (tmp_path / "test.csv").write_bytes(written(REGIONS[:2], "csv"))
    dataset = read(written(REGIONS, kind), test=tmp_path / "test.csv", **ONE_HOT)
    assert values(dataset)[0][:2] == values(dataset.test)[0] == [[1.5, 0, 1], [2.5, 1, 0]]
    assert read(None, label_column="region").labels.tolist() == [1, -1, 1, -1]


def advised(path, *flags):
    """The flags of the command that a refusal ends with, which must then work."""
    refusal = CliRunner().invoke(main, ["data", "info", str(path), *flags])
    command = shlex.split(refusal.stderr.splitlines()[-1])[1:]
    assert CliRunner().invoke(main, command).exit_code == 0
    return " ".join(command[3:])


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_advice_keeps_the_region_na(kind, read, tmp_path):
    assert "--not-missing NA" in read(written(REGIONS, kind), missing="drop", **ONE_HOT).reading.doubts[0]
    assert advised(tmp_path / "mine.svm") == "--not-missing NA --categories one-hot"
    assert advised(tmp_path / "mine.svm", "--label-column", "region").endswith("--not-missing NA")


def test_na_among_numbers_shows_that_it_is_the_files_word_for_a_gap(tmp_path):
    (tmp_path / "r.csv").write_text("a,b,label\nNA,u,0\n1,NA,1\n2,v,0\n3,u,1\n")
    assert advised(tmp_path / "r.csv") == "--missing drop --categories one-hot"


def test_advice_neither_drops_every_row_for_an_empty_column_nor_fills_it(tmp_path):
    (tmp_path / "e.csv").write_text("a,note,label\n1,,0\n2,,1\n")
    assert advised(tmp_path / "e.csv") == "--ignore-column note"


def test_a_table_without_labels_is_not_told_to_fill_them_in(read):
    with pytest.raises(InputError, match=r"column 2 \('label'\) holds no label\.$"):
        read("a,label\n1,\n2,\n", missing="mean")


FORMULAS = sheet([["a", "twice", "label"], [1, "=2*A2", 0], [2, "=2*A3", 1]])


@pytest.mark.parametrize("options", [{}, {"missing": "mean"}])
def test_formulas_with_no_saved_value_are_no_gaps(options, read, values):
    with pytest.raises(InputError, match=r"row 2, column 2 \('twice'\): the formula has no saved value"):
        read(FORMULAS, **options)
    assert values(read(FORMULAS, ignore_columns="twice"))[0] == [[1], [2]]


def test_a_formula_gives_its_saved_value_even_if_that_is_empty(read, values):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(FORMULAS)) as source, zipfile.ZipFile(saved, "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b"2*A2</f>", b"2*A2</f><v>2</v>")
            target.writestr(name, content.replace(b'r="B3"', b'r="B3" t="str"'))
    assert values(read(saved.getvalue(), missing="mean"))[0] == [[1, 2], [2, 2]]


def test_merged_cells_share_their_value(read, values):
    rows = [["Survey"], ["site", "a", "b", "label"], ["u", 1, 2, 0], [None, 3, None, 1], ["v", 5, 6, None]]
    content = sheet(rows, merged=["A1:D1", "A3:A4", "B4:C4", "D4:D5"])
    assert values(read(content, **ONE_HOT)) == ([[1, 0, 1, 2], [1, 0, 3, 3], [0, 1, 5, 6]], [-1, 1, 1])


def test_a_record_merged_over_two_rows_is_one_row(read, values):
    content = sheet([["a", "label"], [1, 0], [], [2, 1]], merged=["A2:A3", "B2:B3"])
    assert values(read(content)) == ([[1], [2]], [-1, 1])


PEOPLE = [[31, 1200.5, 0], [45, 2300.25, 1], [28, 1800.75, 1]]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("units", [["years", "EUR", None], [None, "[€]", None], ["Your age?", "Pay", "Happy?"]])
def test_a_row_of_units_is_skipped_and_named(units, kind, read, values):
    frame = pd.DataFrame([units, *PEOPLE], columns=["age", "income", "label"], dtype=object)
    dataset = read(written(frame, kind), **ONE_HOT)
    assert values(dataset)[0] == [row[:2] for row in PEOPLE]
    assert "2 was skipped as a row of units" in dataset.reading.doubts[0]


def test_a_repeated_header_is_named_and_costs_no_column(read):
    with pytest.raises(InputError, match=r"If line 4 is not a row of data, delete it\.$"):
        read("a,b,label\n1,2,0\n3,4,1\na,b,label\n5,6,0\n", **ONE_HOT)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("last", "warned"), [(["", 4.5, 6, 39], True), (["Total", 4.5, 2, 13], True), (["d", 4.5, 2, 13], False)]
)
def test_a_last_row_that_totals_the_others_is_pointed_out(last, warned, kind, read):
    rows = [["a", 0.5, 1, 10], ["b", 1.5, 2, 13], ["c", 2.5, 3, 16], [last[0] or None, *last[1:]]]
    options = {"regression": True, "ignore_columns": "name"}
    doubts = read(written(pd.DataFrame(rows, columns=["name", "a", "b", "target"]), kind), **options).reading.doubts
    assert ["total of the rows above" in doubt and "--rows 3" in doubt for doubt in doubts] == [True] * warned
    assert read(None, rows=3, **options).reading.doubts == []


def test_a_total_row_in_a_test_file_is_to_be_deleted(read, tmp_path):
    (tmp_path / "test.csv").write_text("a,target\n1,2\n2,3\n4,5\n7,10\n")
    dataset = read("a,target\n1,2\n2,4\n3,7\n", regression=True, test=tmp_path / "test.csv")
    assert dataset.test.reading.doubts[0].endswith("was read as data: delete it")


@pytest.mark.parametrize("separator", ["\t", " ", " ,\t"])
def test_arff_may_have_any_separator_and_comments_after_a_line(separator, read, values):
    text = "@relation r % it's mine\n@attribute a numeric % cm\n@attribute b {5%|'x % y'}% share\n"
    text += "@attribute class {good|bad} % outcome\n@data % rows\n1.5|5%|good\n3|'x % y'|bad % odd, isn't it\n"
    assert values(read(text.replace("|", separator), **ONE_HOT)) == ([[1.5, 1, 0], [3, 0, 1]], [1, -1])
