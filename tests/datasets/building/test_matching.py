"""Test rows from a second file."""

import bz2
import dataclasses
import io
import lzma

import loopback
import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_svmlight_files
from sklearn.preprocessing import OneHotEncoder

from arssn_bench.datasets import DatasetSpec, DataUnavailable, load, preview
from arssn_bench.datasets.named import registry
from arssn_bench.errors import InputError

SVM = "1 1:1 3:2\n2 2:3\n"
CSV = "age,job,y\n30,cook,no\n40,7,yes\n50,cook,yes\n"
CSV_TEST = [[60, 1, 0], [70, 0, 1]], [1, -1]


@pytest.fixture
def read_both(read, tmp_path):
    def read_both(training, test, **options):
        (tmp_path / "second").write_bytes(test.encode() if isinstance(test, str) else test)
        dataset = read(training, test=tmp_path / "second", **options)
        alone = read(None, **{key: value for key, value in options.items() if not key.startswith("test_")})
        assert (dataset.data_hash, alone.test) == (alone.data_hash, None)
        return dataset.test

    return read_both


def npz(**arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


@pytest.mark.parametrize("seed", range(6))
def test_libsvm_files_of_any_two_widths_against_scikit_learn(seed, read_both, values):
    random = np.random.default_rng(seed)
    widths = random.integers(2, 9, size=2)
    texts = [loopback.libsvm_text(random.integers(3, size=(12, width)), [4, 7] * 6) for width in widths]
    _, _, expected, labels = load_svmlight_files(list(map(io.BytesIO, texts)), zero_based=False)
    test = read_both(*texts)
    assert values(test) == (expected.toarray()[:, : widths[0]].tolist(), np.where(labels == 7, 1, -1).tolist())
    assert ("was left out" in "".join(test.reading.doubts)) == (widths[1] > widths[0])


@pytest.mark.parametrize(
    ("training", "test", "options", "expected"),
    [
        ("1 0:1 2:2\n2 1:3\n", "2 1:5\n1 2:6\n", {}, ([[0, 5, 0], [0, 0, 6]], [1, -1])),
        (SVM, "2 1:5 3:1\n1 2:6\n", {"features": 2}, ([[5, 0], [0, 6]], [1, -1])),
        (SVM, "2 4:5\n", {"features": 4, "storage": "dense"}, ([[0, 0, 0, 5]], [1])),
        ("1 2:1\n2 900000000:1\n", "2 1:5 900000000:7\n", {"empty_columns": "drop"}, ([[0, 7]], [1])),
        (SVM + "3 1:1\n", "3 1:9\n1 1:5\n2 1:6\n4 1:7\n", {"classes": [2, 1]}, ([[5, 0, 0], [6, 0, 0]], [1, -1])),
        (SVM * 2, "1 1:5\n1 1:6\n2 1:7\n", {"rows": 2, "features": 1}, ([[5], [6], [7]], [-1, -1, 1])),
        (SVM, "0 1:5\n1 1:6\n", {"test_classes": [0, 1], "features": 1}, ([[5], [6]], [-1, 1])),
        ("junk\n" + SVM, "1 1:5\n", {"skip_rows": 1, "test_skip_rows": 0}, ([[5, 0, 0]], [-1])),
        ("1 1:1\n2 1:2\n3 1:3\n", "1 1:5\n2 1:6\n", {"regression": True}, ([[5], [6]], [1, 2])),
        ("a,b,id,y\n1,2,k,0\n3,4,l,1\n", "y,b,a\n1,6,5\n", {"ignore_columns": "id"}, ([[5, 6]], [1])),
        ("a,A,a,y\n1,2,3,0\n3,4,5,1\n", "A,a,a,y\n6,5,7,1\n", {}, ([[5, 6, 7]], [1])),
        ("a,y\n1,0\n3,1\n", "a,y\n?,0\n5,1\n", {"missing": "drop"}, ([[5]], [1])),
        ("1,2,0\n3,4,1\n", "0,1,1\n", {}, ([[0, 1]], [1])),
        (
            npz(X=[[1, 2], [3, 4], [5, 6]], y=[0, 1, 0]),
            npz(X=[[7, 8]] * 3, y=[1] * 3),
            {"features": 1},
            ([[7]] * 3, [1] * 3),
        ),
        (
            npz(X=[[1, 2, 3], [4, 5, 6]], y=[0, 1, 0]),
            npz(X=[[1, 2], [3, 4]], y=[1, 0]),
            {},
            ([[1, 3], [2, 4]], [1, -1]),
        ),
    ],
    ids=lambda value: "npz" if isinstance(value, bytes) else None,
)
def test_the_test_rows_have_the_training_columns_and_classes(training, test, options, expected, read_both, values):
    assert values(read_both(training, test, **options)) == expected


@pytest.mark.parametrize(
    "test",
    [
        "age,job,y\n60,7,yes\n70,cook,no\n",
        "Y;Job;note;Age\nYES;7;x;60,0\nNo;cook;x;70\n",
        "60,7,yes\n70,cook,no\n",
        "|1x3 Cross validator\n60, 7, yes.\n70, cook, no.\n",
    ],
)
def test_a_table_is_matched_however_it_is_written(test, read_both, values):
    assert values(read_both(CSV, test, categories="one-hot")) == CSV_TEST


def test_categories_against_scikit_learn(read_both, values):
    random = np.random.default_rng(0)
    training, test = (
        pd.DataFrame({"a": random.choice(list(letters), 60), "b": random.choice(list(letters[::2]), 60)}).assign(
            x=random.integers(9, size=60), y=random.integers(2, size=60)
        )
        for letters in ("bdfh", "abcdh")
    )
    encoder = make_column_transformer((OneHotEncoder(handle_unknown="ignore"), ["a", "b"]), ("passthrough", ["x"]))
    expected = encoder.set_params(sparse_threshold=0).fit(training).transform(test)
    found = read_both(training.to_csv(), test[["y", "x", "b", "a"]].to_csv(index=False), categories="one-hot")
    assert values(found) == (expected.tolist(), (2 * test.y - 1).tolist())
    assert f"column 4 ('a') in {test.a.isin(['a', 'c']).sum()} rows" in found.reading.doubts[0]


@pytest.mark.parametrize("options", [{}, {"matrix": "fea_train", "label_column": "gnd_train"}])
def test_both_parts_in_one_file_of_arrays(options, read_both, values):
    both = npz(fea_train=np.eye(3)[:, :2], gnd_train=[0, 1, 1], fea_test=[[5, 6]] * 3, gnd_test=[1, 0, 0])
    assert values(read_both(both, both, **options)) == ([[5, 6]] * 3, [1, -1, -1])


@pytest.mark.parametrize(
    ("training", "test", "options", "message"),
    [
        (SVM, "1 1:1\n0 1:1\n", {}, r"line 2: the label 0 is neither 1 \(−1\) nor 2 .*--test-classes"),
        (SVM, "1 1:1\n0 1:1\n", {"classes": [1, 2]}, "line 2: the label 0 is neither"),
        (SVM, SVM + "3 1:1\n", {}, "line 3: the label 3 is neither"),
        (SVM, "1 0:1\n", {}, "a row uses the index 0"),
        (SVM, "1 9:1\n", {}, "no feature with a value"),
        (SVM, SVM, {}, "these are the training rows"),
        (SVM, "", {}, "the file is empty"),
        (SVM, "1,2,3,1\n", {}, "this is CSV, and the training file is LIBSVM text"),
        ("a,b,y\n1,2,0\n3,4,1\n", "a,b\n1,2\n", {}, "line 1: the training file's 'y' is not among the columns"),
        ("1,2,0\n3,4,1\n", "1,0\n", {}, "there are 2 columns, and the training file has 3"),
        ("1,2,0\n3,4,1\n", "a,b,y\n1,2,0\n", {}, "line 1, column 1: 'a'.*`test_skip_rows: 1`"),
        ("a,y\n1,0\n3,1\n", "a,y\n1,0\n?,1\n", {}, "line 3, column 1 .* missing.*`missing: drop`"),
        (CSV, "age,job,y\nold,cook,no\n", {"categories": "one-hot"}, "line 2, column 1 .*'old' is not a number"),
        ("a,y\n1,1\n2,2\n3,3\n", "a,y\n1,high\n", {"regression": True}, "line 2: the label 'high' is not a number"),
        (npz(X=np.eye(3), y=[0, 1, 0]), npz(X=np.ones((3, 2)), y=[0, 1, 0]), {}, "it has 2 features, and the training"),
    ],
    ids=lambda value: "npz" if isinstance(value, bytes) else None,
)
def test_a_test_file_that_does_not_fit_is_refused(training, test, options, message, read_both):
    with pytest.raises(InputError, match=f"(?s)second.*{message}"):
        read_both(training, test, **options)


def test_what_was_read_and_guessed_is_said(read_both, caplog):
    caplog.set_level("INFO", "arssn_bench")
    read_both("a,y\n1,<=50K\n2,>50K\n", "a,y\n3,>50K.\n4,>50K.\n")
    assert "Read second: 2 test rows; labels from column 2 ('y'): '<=50K' as -1 in 0 rows, '>50K' as +1" in caplog.text
    assert "the label '>50K.' was read as '>50K'" in caplog.text
    assert "second: every row has the same label" in caplog.text


def test_a_changed_test_file_is_read_again(read_both):
    assert read_both(SVM, "1 1:1\n").data_hash != read_both(SVM, "1 1:2\n").data_hash


def test_a_published_test_file_through_a_mirror(tmp_path, monkeypatch, values, caplog):
    test_file = registry.ENTRIES["svhn"].test_file._replace(rows=3)
    tiny = dataclasses.replace(registry.ENTRIES["svhn"], rows=4, file_rows=6, features=3, test_file=test_file)
    monkeypatch.setitem(registry.ENTRIES, "svhn", tiny)
    spec = DatasetSpec(name="svhn", test=True)
    (tmp_path / "SVHN.scale.xz").write_bytes(lzma.compress(b"1 1:1\n2 2:1\n3 3:1\n" * 2))
    with loopback.serve(tmp_path) as url:
        monkeypatch.setenv("ARSSN_BENCH_MIRROR", url)
        assert preview(spec).downloads == (f"{url}/SVHN.scale.xz", f"{url}/SVHN.scale.t.xz")
        with pytest.raises(DataUnavailable, match=r"the test file of svhn(?s:.*)multiclass/SVHN\.scale\.t\.xz"):
            load(spec)
        assert preview(spec).downloads == (f"{url}/SVHN.scale.t.xz",)
        (tmp_path / "SVHN.scale.t.bz2").write_bytes(bz2.compress(b"3 1:5\n1 1:6\n2 2:7\n"))
        dataset = load(spec)
    assert values(dataset.test) == ([[5, 0, 0], [0, 7, 0]], [1, -1])
    assert (dataset.paper_data, list(dataset.files), caplog.text) == (True, ["SVHN.scale.xz", "SVHN.scale.t.bz2"], "")
    assert not load(DatasetSpec(name="svhn", test="50%")).paper_data

    (tmp_path / "data-folder" / "SVHN.scale.t.xz").write_bytes(lzma.compress(b"3 1:5\n2 2:7\n"))
    load(spec)
    assert "it holds 2 × 2, where the test file of svhn has 3 × 3" in caplog.text
