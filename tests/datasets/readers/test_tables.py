import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from arssn_bench.datasets.readers.tables import table
from arssn_bench.errors import InputError

ROWS = "0.5,1200.5,0\n-2,0,1\n3,0.25,1\n"
CLEAN = "a,b,label\n" + ROWS
EXPECTED = [[0.5, 1200.5], [-2, 0], [3, 0.25]], [-1, 1, 1]


def labelled(negative, positive):
    return CLEAN.replace(",0\n", f",{negative}\n").replace(",1\n", f",{positive}\n")


SAME_AS_CLEAN = {
    "clean": (CLEAN, {}),
    "no header": (ROWS, {}),
    "last column, whatever its name": (CLEAN.replace("label", "survived"), {}),
    "label first": ("Class,a,b\n0,0.5,1200.5\n1,-2,0\n1,3,0.25\n", {}),
    "y first": ("y,a,b\n0,0.5,1200.5\n1,-2,0\n1,3,0.25\n", {}),
    "y as a coordinate": ("x,y,inside\n" + ROWS, {}),
    "label by name": ("a,sick,b\n0.5,0,1200.5\n-2,1,0\n3,1,0.25\n", {"label_column": "Sick"}),
    "label by position": ("0,0.5,1200.5\n1,-2,0\n1,3,0.25\n", {"label_column": 1}),
    "label from the end": ("0.5,0,1200.5\n-2,1,0\n3,1,0.25\n", {"label_column": "-2"}),
    "text labels": (labelled("no", "Yes"), {}),
    "text labels and no header": (labelled("no", "yes").partition("\n")[2], {}),
    "a class called target": ("0.5,1200.5,target\n-2,0,x\n3,0.25,x\n0,0,target\n", {"rows": 3}),
    "quoted labels": (labelled('"a, b"', '"c\nd"'), {}),
    "chosen text classes": (labelled("z", "a") + "1,1,other\n", {"classes": ["z", "a"]}),
    "a declared code page": (labelled("café", "thé").encode("cp1252"), {"encoding": "windows-1252"}),
    "a header in a code page": (CLEAN.replace("a,", "größe,").encode("cp1252"), {}),
    "semicolons": (CLEAN.replace(",", ";"), {}),
    "decimal commas": (CLEAN.replace(",", ";").replace(".", ","), {}),
    "quoted decimal commas": ('"0,5","1200,5",0\n-2,0,1\n3,"0,25",1\n', {}),
    "thousands": ("0,5;1.200,5;0\n-2;0;1\n3;0,25;1\n", {}),
    "tabs": (CLEAN.replace(",", "\t"), {}),
    "aligned with spaces": (" " + CLEAN.replace(",", "   "), {}),
    "padding": (CLEAN.replace(",", " , "), {}),
    "a declared delimiter": (CLEAN.replace(",", "/"), {"delimiter": "/"}),
    "Excel's hint": ("sep=;\n" + CLEAN.replace(",", ";"), {}),
    "Excel's Unicode text": (CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), {}),
    "byte-order mark": (ROWS.encode("utf-8-sig"), {}),
    "title, comments and empty rows": (f"My export,,\n,,\n# a note\n{CLEAN}\n,,\n", {}),
    "margins": ("".join(f",{line},\n" for line in CLEAN.splitlines()), {}),
    "pandas' index": (",a,b,label\n0,0.5,1200.5,0\n1,-2,0,1\n2,3,0.25,1\n", {}),
    "ignored columns": (
        "id,a,b,c,note\nk,0.5,1200.5,0,\nl,-2,0,1,x\nm,3,0.25,1,\n",
        {"ignore_columns": ["id", -1]},
    ),
    "numbers as names": ("10,20,30\n" + ROWS, {"header": True}),
    "y beside an index": (",a,y,b\n0,0.5,0,1200.5\n1,-2,1,0\n2,3,1,0.25\n", {}),
    "labels as pandas' index": (",a,b\nno,0.5,1200.5\nyes,-2,0\nyes,3,0.25\n", {}),
    "R's write.table": ('"a" "b" "c"\n"1" 0.5 1200.5 0\n"2" -2 0 1\n"3" 3 0.25 1\n', {}),
    "savetxt's header": ("# made today\n# label,a,b\n0,0.5,1200.5\n1,-2,0\n1,3,0.25\n", {}),
    "savetxt's header, with spaces": ("# label a b\n0 0.5 1200.5\n1 -2 0\n1 3 0.25\n", {}),
    "a header with # and no space": ("#label\ta\tb\n0\t0.5\t1200.5\n1\t-2\t0\n1\t3\t0.25\n", {}),
    "a comment as wide as the header": ("# one, two, three\n" + CLEAN, {}),
    "a column called #": ("#,a,b,c\n1,0.5,1200.5,0\n2,-2,0,1\n3,3,0.25,1\n", {"ignore_columns": "#"}),
    "some rows start with #": ("t,a,b,c\n#1,0.5,1200.5,0\nA2,-2,0,1\n#3,3,0.25,1\n", {"ignore_columns": "t"}),
    "# among plain numbers": ("t,a,b,c\n1,0.5,1200.5,0\n#2,-2,0,1\n3,3,0.25,1\n", {"ignore_columns": "t"}),
    "every row starts with #": ("#f00,0.5,1200.5,0\n#0f0,-2,0,1\n#00f,3,0.25,1\n", {"ignore_columns": 1}),
    "labels that start with #": ("label,a,b\n#no,0.5,1200.5\nyes,-2,0\nyes,3,0.25\n", {}),
    "# inside a cell": ("t,a,b,c\nFlat # 1,0.5,1200.5,0\nx,-2,0,1\ny,3,0.25,1\n", {"ignore_columns": "t"}),
    "# inside the labels": (labelled("group # 1", "group # 2"), {}),
    "# inside quotes over two lines": (labelled('"a\n# b"', '"a\n# c"'), {}),
    "comments after rows": (CLEAN.replace(",0\n", ",0 # odd, this\n"), {}),
    "a row that is commented out": (CLEAN + "#7,7,1\n# 8,8,0\n", {}),
    "wavelengths as names": ("9000,9002,kind\n" + ROWS, {}),
    "wavelengths above text labels": (labelled("a", "b").replace("a,b,label", "9000,9002,kind"), {}),
    "pandas' numbers as names": ("0,1,2\n" + ROWS, {"header": True}),
    "scikit-learn's counts": ("3,2,no,yes\n" + ROWS, {}),
    "skipped lines": ("7,7,7\n\nsome, more, words\n" + CLEAN, {"skip_rows": 3}),
    "single quotes": (labelled("'-1'", "'1'").replace("0.5,1", "'0.5',1"), {"classes": [-1, 1]}),
    "a delimiter inside text": ("t,a,b,c\nx|y,0.5,1200.5,0\nx|y|z,-2,0,1\ny|z,3,0.25,1\n", {"ignore_columns": "t"}),
    "years as names": ("-1,0,1,kind\n7,0.5,1200.5,0\n7,-2,0,1\n7,3,0.25,1\n", {"ignore_columns": 1}),
    "savetxt's header with numbers": ("# label,900,902\n0,0.5,1200.5\n1,-2,0\n1,3,0.25\n", {}),
    "every row starts with # and a space": (
        "t,a,b,c\n" + "".join(f"# x,{row}\n" for row in ROWS.split()),
        {"ignore_columns": 1},
    ),
    "# after a number in every row": ("".join(f"12 # 4,{row}\n" for row in ROWS.split()), {"ignore_columns": 1}),
    "compressed": (gzip.compress(CLEAN.encode()), {}),
}


@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_variant_gives_the_same_data_as_the_clean_file(variant, read, values):
    content, options = SAME_AS_CLEAN[variant]
    assert values(read(content, **options)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN + "1,,1\n", {}, r"line 5, column 2 \('b'\): the value is missing"),
        (CLEAN + "#N/A,1,1\n", {}, "line 5, column 1 .*missing"),
        (CLEAN + "1,NaN,1\n", {}, "line 5, column 2 .*NaN"),
        (CLEAN + "1,-inf,1\n", {}, "line 5, column 2 .*infinite"),
        (CLEAN + "1,1_0,1\n", {}, "line 5, column 2 .*'1_0' is not a number"),
        (CLEAN + "1,red,1\n", {}, "line 5, column 2 .*'red' is not a number.*\n.*ignore_columns"),
        ("oops,1,0\n" + ROWS, {}, "line 1, column 1: 'oops' is not a number"),
        (CLEAN + "1,1,NA\n", {}, "line 5, column 3 .*label is missing"),
        (CLEAN + "1,1\n", {}, "line 5: expected 3 columns, and found 2"),
        (CLEAN + "1,1,1,1\n", {}, "line 5: expected 3 columns, and found 4"),
        (CLEAN + '1,"1,1\n' + ROWS, {}, "line 5: expected 3 columns"),
        ("a,label\n" + ROWS, {}, "line 1: the header has 2 names, but the rows have 3"),
        (labelled("a", "b") + "1,1,c\n", {}, "line 5: more than two classes: 'a', 'b', 'c'.*column 3"),
        (labelled("a", "é").encode("cp1252"), {}, "line 3, column 3 .*encoding"),
        ("0,5;0\n1.5;1\n", {}, "line 2, column 1: '1.5' is not a number.*decimal"),
        ("1,234\t0\n5\t1\n", {}, "line 1, column 1: '1,234' could have decimals or thousands"),
        ("1.234;0\n5;1\n", {}, "line 1, column 1: '1.234' could have decimals or thousands"),
        ("0,1,2,3\n5,6,7,0\n5,6,8,1\n", {}, "line 1: this could be column numbers or data"),
        ("0,1,2\n5,6,0\n5,6,1\n", {}, "line 1: this could be column numbers or data"),
        ("7,7\n" + ROWS, {}, "line 1: there are 2 values, but the rows have 3 values.\n.*`skip_rows: 1`"),
        ("t,a,label\nA,1,0\n#2,1\nB,3,1\n", {"ignore_columns": "t"}, "line 3: expected 3 columns, and found 2"),
        (CLEAN, {"matrix": "X"}, "this is CSV, and `matrix` is for .npz, .mat"),
        (CLEAN, {"label_column": "lable"}, "line 1: no column is called 'lable'. Did you mean 'label'"),
        (CLEAN, {"label_column": 0}, "line 1: there is no column 0. Count from 1"),
        (CLEAN, {"ignore_columns": ["a", "b"]}, "line 1: no column is left"),
        ("a,label,label\n" + ROWS, {}, "line 1: 2 columns are called 'label'"),
        ("a,b,label\n", {}, "is empty"),
        ("1 1:1\n0 1:2\n", {"header": True}, "LIBSVM text, and `header` is for CSV"),
    ],
)
def test_bad_table_gets_file_place_and_cause(content, options, message, read):
    with pytest.raises(InputError, match=rf"mine\.csv.*{message}"):
        read(content, name="mine.csv", **options)


def test_a_declared_decimal_mark_settles_thousands(read, values):
    assert values(read("1,234\t0\n5\t1\n", decimal=","))[0] == [[1.234], [5]]
    assert values(read("1,234\t0\n5\t1\n", decimal="."))[0] == [[1234], [5]]
    assert values(read('"12,000",0\n"1,234.5",1\n'))[0] == [[12000], [1234.5]]


def test_the_first_decimal_mark_may_come_in_a_late_block(read, values, monkeypatch):
    monkeypatch.setattr(table, "_CELLS_PER_BATCH", 4)
    monkeypatch.setattr(table, "_USUAL_LEAST_ROWS", 1)
    assert values(read("1;0\n" * 60 + "2,5;1\n"))[0] == [[1]] * 60 + [[2.5]]


def test_an_unnamed_column_of_row_names_does_not_hide_a_header(read, values):
    content = '"","town","dose","kind"\n"1","a",0.5,"u"\n"2","b",2,"v"\n"3","a",3,"v"\n'
    assert values(read(content, ignore_columns=2)) == ([[0.5], [2], [3]], [-1, 1, 1])


def test_truth_values_are_features(read, values):
    assert values(read("a,b,label\nTrue,1,False\nFALSE,2,True\n")) == ([[1, 1], [0, 2]], [-1, 1])


def test_numbered_names_above_fractions_are_a_header(read, values):
    assert values(read("0,1,2\n0.5,1,7\n1.5,2,8\n2.5,2,9\n", regression=True))[1] == [7, 8, 9]


@pytest.mark.parametrize(
    ("content", "taken", "doubt"),
    [
        ("RowId,Lived,age,male\n1,0,30,1\n2,1,40,1\n3,1,50,0\n", "column 4 ('male')", "--label-column Lived"),
        ("1 2.5 0\n0 1.5 0\n1 0.5 1\n", "column 3", "--label-column 1"),
        ("a,sick,b,male\n.1,0,3,1\n.2,1,4,1\n.3,1,5,0\n", "column 4 ('male')", "--label-column sick"),
        ("survived,class,age\n0,1,30\n1,2,40\n1,1,50\n", "column 2 ('class')", "--label-column survived"),
        ("id,y,a,b\n7,0,1,.5\n8,1,2,.6\n9,1,3,.7\n", "column 2 ('y')", "--ignore-column id"),
        ("1,.5,0\n2,.1,1\n3,.7,1\n4,.2,0\n", "column 3", "--ignore-column 1"),
        ("400,410,420,430\n.1,.2,.3,0\n.2,.1,.4,1\n", "column 4", "--header"),
    ],
)
def test_another_plausible_reading_is_named_with_its_flag(content, taken, doubt, read):
    reading = read(content, regression=True).reading
    assert reading.label_source == taken
    assert doubt in " ".join(reading.doubts)


def test_a_plain_table_raises_no_doubt(read):
    assert read(CLEAN).reading.doubts == read(ROWS).reading.doubts == []


def test_every_line_that_is_not_a_row_is_accounted_for(read):
    remarks = read(
        f"Export\n# one\n{CLEAN}# two\n#7,7,1\n1,,1\n2,2,5\n", missing="drop", classes=[0, 1]
    ).reading.remarks()
    assert set(remarks) == {
        "skipped line 1 as a title: 'Export'",
        "line 3 was read as the names of the columns",
        "comment lines skipped: 2 (the first is line 2)",
        "rows skipped because a # comments them out: 1 (line 8)",
        "rows dropped for a missing value: 1 (line 9)",
        "rows of other classes left out: 1 (line 10)",
    }


def test_the_description_names_the_label_column(read):
    assert "labels from column 3 ('label')" in read(CLEAN).description


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 1000),
    features=st.integers(1, 5),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", ",,", "|.", " ."]),
    header=st.booleans(),
    quoting=st.sampled_from([0, 1]),
)
def test_what_pandas_writes_comes_back_exactly(read, values, seed, features, marks, header, quoting):
    matrix = np.random.default_rng(seed).standard_normal((6, features)) * 10.0 ** (seed % 20 - 10)
    frame = pd.DataFrame(matrix).add_prefix("x").assign(outcome=["ham", "spam"] * 3)
    text = frame.to_csv(sep=marks[0], decimal=marks[1], header=header, index=False, quoting=quoting)
    assert values(read(text)) == (matrix.tolist(), [-1, 1] * 3)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.lists(st.sampled_from([*'01a,,;\t \n\n"#:.-é\0', "sep=", "label", "1:1"]), max_size=25).map("".join))
def test_any_text_is_read_or_refused_with_a_message(read, text):
    try:
        dataset = read(text)
    except InputError as error:
        assert "mine.svm" in str(error)
    else:
        assert set(dataset.labels) == {-1, 1}
