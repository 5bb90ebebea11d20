"""Numbers with thousands marks, currencies, percent signs and accountants' negatives."""

import io
import json
import re
from decimal import Decimal
from fractions import Fraction

import arff
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from arssn_bench.datasets import data_folder
from arssn_bench.datasets.readers.tables import excel, table, weka
from arssn_bench.errors import InputError

ONE_HOT = {"categories": "one-hot"}


def written(kind, **columns):
    frame = pd.DataFrame(columns, dtype=object)
    if "label" not in frame:
        frame["label"] = [row % 2 for row in range(len(frame))]
    rows = frame.to_numpy().tolist()
    if kind == "xlsx":
        book, buffer = openpyxl.Workbook(), io.BytesIO()
        for row in [list(frame), *rows]:
            book.active.append(row)
        book.save(buffer)
        return buffer.getvalue()
    if kind == "arff":
        attributes = [(name, "STRING" if isinstance(frame[name][0], str) else "NUMERIC") for name in frame]
        return arff.dumps({"relation": "r", "attributes": attributes, "data": rows}).encode()
    return frame.infer_objects().to_parquet() if kind == "parquet" else frame.to_csv(index=False, sep=kind).encode()


@pytest.fixture
def first_column(read, values):
    return lambda *arguments, **options: [row[0] for row in values(read(*arguments, **options))[0]]


@pytest.mark.parametrize(
    "amounts",
    [
        {"1,234,567": 1234567, "8,714": 8714, "12": 12},
        {"1.234.567": 1234567, "8.714": 8714, "12": 12},
        {"1 234,5": 1234.5, "8\xa0714": 8714, "9\u202f000": 9000, "1\u2009000": 1000},
        {"1'234.5": 1234.5, "8’714": 8714, "CHF 12.–": 12},
        {"12,34,567": 1234567, "₹1,00,000.50": 100000.5, "8,714": 8714},
        {"Rs.50": 50, "Rs. 1,200": 1200, "Rs 2.5": 2.5},
        {"$12.50": 12.5, "-$3": -3, "$-4": -4, "$1,200": 1200, "$.50": 0.5, "$ -": 0, "7": 7},
        {"12,50 €": 12.5, "1.200 €": 1200, "−3 €": -3, "4,- €": 4, "5,00- €": -5},
        {"US$ 5": 5, "US$1,200.25": 1200.25},
        {"12 EUR": 12, "EUR -1.5": -1.5},
        {"8.57%": 0.0857, "-10 %": -0.1, "+5％": 0.05, "%7": 0.07, "(2.5%)": -0.025, "0": 0},
        {"8,57‰": 0.00857, "1‰": 0.001},
        {"(2.56)": -2.56, "2.56-": -2.56, "($1,200.00)": -1200, "$ (3)": -3, "–4": -4},
    ],
    ids=lambda amounts: ascii(next(iter(amounts))),
)
def test_amounts_are_numbers_even_where_text_is_one_hot_encoded(amounts, read, values):
    dataset = read(written(",", amount=list(amounts)), **ONE_HOT)
    assert values(dataset)[0] == [[value] for value in amounts.values()]
    assert "amounts were read as numbers" in " ".join(dataset.reading.notes) and not dataset.reading.doubts


@pytest.mark.parametrize("kind", [",", ";", "\t", "xlsx", "parquet", "arff"])
def test_features_labels_and_test_rows_in_every_format(kind, read, values, tmp_path):
    (tmp_path / "test").write_bytes(written(kind, rate=["1%", "2.5%"], pay=["$7,000", "$8"], label=["($1)", "$2"]))
    content = written(kind, pay=["$1,200.50", "($3)", "$4"], rate=["5%", "8.57%", "5%"], label=["$1,000", "$2", "3-"])
    dataset = read(content, regression=True, test=tmp_path / "test")
    assert values(dataset) == ([[1200.5, 0.05], [-3, 0.0857], [4, 0.05]], [1000, 2, -3])
    assert values(dataset.test) == ([[7000, 0.01], [8, 0.025]], [-1, 2])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    cents=st.lists(st.integers(-(10**11), 10**11), min_size=2, max_size=5).filter(any),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]),
    unit=st.sampled_from(["{}", "${}", "{} €", "R$ {}", "{} kr.", "{}%", "GBP {}"]),
    negative=st.sampled_from(["-{}", "({})", "{}-", "−{}"]),
    delimiter=st.sampled_from(",;\t"),
)
def test_any_formatted_amount_comes_back_exactly(cents, marks, unit, negative, delimiter, first_column):
    digits = (f"{abs(one) // 100:,}.{abs(one) % 100:02}".translate(str.maketrans(",.", marks)) for one in cents)
    cells = [(negative if one < 0 else "{}").format(unit.format(text)) for one, text in zip(cents, digits, strict=True)]
    expected = [float(Fraction(one, 10_000 if "%" in unit else 100)) for one in cents]
    assert first_column(written(delimiter, amount=cells)) == expected


@pytest.mark.parametrize(
    ("kind", "columns", "guess", "other"),
    [
        (",", {"a": ["1.200", "950"]}, [1.2, 950], (",", [1200, 950])),
        ("parquet", {"a": ["1.200", "950"]}, [1.2, 950], (",", [1200, 950])),
        ("arff", {"a": ["1.200", "950"]}, [1.2, 950], (",", [1200, 950])),
        ("xlsx", {"a": ["1.200", "950"], "b": [0.5, 1.5]}, [1.2, 950], (",", [1200, 950])),
        (";", {"a": ["1,200", "950"]}, [1.2, 950], (".", [1200, 950])),
        (",", {"a": ["$1,200", "$950"]}, [1200, 950], (",", [1.2, 950])),
        (";", {"a": ["1.200", "54.908"], "b": ["0,5", "2"]}, [1200, 54908], (",", [1200, 54908])),
        (",", {"a": ["8,714", "72,333"], "b": ["0.5", "2"]}, [8714, 72333], (".", [8714, 72333])),
    ],
)
def test_a_guess_about_a_mark_is_a_warning_that_names_the_option(kind, columns, guess, other, read, first_column):
    assert first_column(written(kind, **columns), **ONE_HOT) == guess
    (doubt,) = read(None, **ONE_HOT).reading.doubts
    assert f'`decimal: "{other[0]}"`' in doubt
    assert first_column(None, decimal=other[0]) == other[1]
    assert not read(None, decimal=other[0]).reading.doubts


@pytest.mark.parametrize("options", [{}, ONE_HOT])
@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"a": ["1,200", "950"]}, "line 2.*decimals or thousands.* reads it as 1200, and .* reads it as 1.2"),
        ({"a": ["€1.200", "€950"]}, "line 2.*decimals or thousands"),
        ({"a": ["1,200", "1,200", "950"], "b": ["0.5", "1", "2"]}, "line 2.*reads it as thousands"),
        ({"a": ["0.5", "1.5"], "label": ["1,200", "2.5"]}, r"line 2, column 2 \('label'\).*reads it as thousands"),
        ({"a": ["$5", "€5"]}, r"line 3.*'€5' is not in the unit of '\$5' \(line 2\)"),
        ({"a": ["5", "6%"]}, "line 3.*'6%' is not in the unit of '5'"),
        ({"a": ["$5.50", "-", "$6"]}, "line 3.*'-' is not a number, though most"),
    ],
)
def test_what_can_be_read_in_two_ways_is_refused(columns, cause, options, read):
    with pytest.raises(InputError, match=cause) as refusal:
        read(written(",", **columns), regression=True, **options)
    assert "one-hot" not in str(refusal.value)


@pytest.mark.parametrize(
    "cells",
    [
        ["$1.2M", "$300K", "$1.2M"],
        ["1,200 kg", "3.5 kg", "7 kg"],
        ["12.50 CR", "3.00 DR", "4.00 DR"],
        ["XAF 1200", "XAF 50", "XAF 50"],
        ["-", "-", "$12"],
        ["$1,2345", "$12,3456", "$1,2345"],
    ],
)
def test_amounts_that_are_not_read_never_become_categories_silently(cells, read):
    with pytest.raises(InputError, match=r"look like amounts\. To keep them as numbers") as refusal:
        read(written(",", b=["0.5"] * 3, a=cells))
    assert not refusal.value.options
    assert "became a category, and not a number" in read(None, **ONE_HOT).reading.doubts[0]
    assert not read(None, category_columns="a", **ONE_HOT).reading.doubts


@pytest.mark.parametrize("cells", [["<5%", "5-10%", ">10%"], ["$0-$10", "$10+", "none"], ["v1.2", "v1.3", "36 months"]])
def test_ranges_and_names_are_categories(cells, read):
    dataset = read(written(",", a=cells), **ONE_HOT)
    assert dataset.matrix.shape == (3, 3) and not dataset.reading.doubts


def test_amounts_that_a_file_declares_as_categories_bring_a_warning(read):
    frame = pd.DataFrame({"a": pd.Categorical(["$5", "$7"]), "b": pd.Categorical(["0.5", "1.5"]), "label": [0, 1]})
    (doubt,) = read(frame.to_parquet(), **ONE_HOT).reading.doubts
    assert "'$5' became a category" in doubt and "as numbers or as strings" in doubt


def test_a_currency_in_another_encoding_names_the_encoding(read, first_column):
    with pytest.raises(InputError, match="not UTF-8: set `encoding:`"):
        read("a,label\n£1.50,0\n£2,1\n".encode("cp1252"))
    assert first_column(None, encoding="cp1252") == [1.5, 2]


def test_a_sheets_own_numbers_do_not_depend_on_the_decimal_mark(read, values):
    content = written("xlsx", a=[1.234, "1.200,5", 2.5e-7], b=[0.5, -1.25, 3])
    for options in ({}, {"decimal": ","}):
        assert values(read(content, **options))[0] == [[1.234, 0.5], [1200.5, -1.25], [2.5e-7, 3]]


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_parquets_decimals_are_never_thousands(options, read, values):
    dataset = read(written("parquet", a=[Decimal("1.200"), Decimal("950.000")]), **options)
    assert values(dataset)[0] == [[1.2], [950]] and not dataset.reading.doubts


@pytest.mark.parametrize(("last", "warnings"), [("950", 1), ("950.000", 0), ("0.5", 0)])
def test_a_column_that_seems_to_have_another_decimal_mark_than_its_file_brings_a_warning(last, warnings, read):
    doubts = read(written(",", a=["1.200", "54.908", last], b=["0.5", "1", "2"])).reading.doubts
    assert ["'1.200' was read as 1.2" in doubt for doubt in doubts] == [True] * warnings


def test_a_unit_may_change_in_a_late_block(read, monkeypatch):
    monkeypatch.setattr(table, "_CELLS_PER_BATCH", 4)
    monkeypatch.setattr(table, "_USUAL_LEAST_ROWS", 1)
    with pytest.raises(InputError, match=r"line 6.*'5%' is not in the unit of '1'"):
        read(written(",", a=["1", "2", "3", "4", "5%", "6%"]))


def test_classes_that_are_named_as_text_stay_text(read, tmp_path):
    (tmp_path / "test").write_bytes(written(",", a=[1, 2], label=["10%", "5%"]))
    content = written(",", a=[1, 2, 3], label=["5%", "10%", "$1"])
    dataset = read(content, classes=["10%", "5%"], test=tmp_path / "test")
    assert (dataset.labels.tolist(), dataset.test.labels.tolist()) == ([1, -1], [-1, 1])


def test_a_class_that_looks_like_an_amount_among_text_is_text(read):
    assert read(written(",", a=[1, 2], label=["40-", "25-39"])).reading.class_names == ["'25-39'", "'40-'"]


def test_a_test_file_follows_the_training_files_marks_and_is_checked_against_its_units(read, values, tmp_path):
    (tmp_path / "test").write_bytes(written(",", rate=["5", "6"], pay=["1.200", "950"]))
    test = read(written(";", pay=["1.200,5", "3"], rate=["5%", "7%"]), test=tmp_path / "test").test
    assert values(test)[0] == [[1200, 5], [950, 6]]
    (doubt,) = test.reading.doubts
    assert "('rate') has no unit, but the unit '%' in the training file" in doubt


@pytest.mark.parametrize("names", ["5%,50%,95%", "(1),(2),(3)"])
def test_names_that_look_like_amounts_are_a_header(names, read, values):
    assert values(read(f"{names}\n1,2,0\n3,4,1\n"))[0] == [[1, 2], [3, 4]]


@pytest.mark.parametrize("rows", ["950,0.5,0\n12,0.5,1\n8,714,1.5,1\n", "8,714,0.5,0\n9,468,1.5,1\n950,2,1\n"])
def test_thousands_commas_without_quotes_are_named(rows, read):
    with pytest.raises(InputError, match="If 8,714 is one number, put such numbers in double quotes"):
        read("income,score,label\n" + rows)


def test_thousands_commas_that_pass_for_row_names_bring_a_warning(read):
    assert "If 8,714 is one number" in read("income,label\n8,714,0\n72,333,1\n").reading.doubts[0]


def test_a_cache_entry_that_made_categories_of_amounts_is_not_served(read, values):
    read(written(",", a=["$5", "$7"]), **ONE_HOT)
    (path,) = data_folder().glob("cache/*/facts.json")
    facts = json.loads(path.read_text())
    facts["stored"]["data_hash"], facts["tables_version"] = "one-hot", 1
    path.write_text(json.dumps(facts))
    again = read(None, **ONE_HOT)
    assert again.data_hash != "one-hot" and values(again)[0] == [[5], [7]]


@pytest.mark.parametrize(
    ("kind", "module", "name", "library"),
    [("xlsx", excel, "_OPEN_XML", "openpyxl"), ("arff", weka, "_CONVERTERS", "liac-arff")],
)
def test_a_reader_works_without_its_librarys_private_part(kind, module, name, library, read, values, monkeypatch):
    monkeypatch.setattr(module, name, "_renamed")
    dataset = read(written(kind, a=[7, 9]), category_columns="a", **ONE_HOT)
    assert values(dataset)[0] == [[1, 0], [0, 1]]
    assert [re.search("release of ([a-z-]+)", doubt)[1] for doubt in dataset.reading.doubts] == [library]
