from fractions import Fraction

import loopback
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, Normalizer, StandardScaler

from arssn_bench.datasets import DatasetSpec, load, preview, stand_in_for
from arssn_bench.datasets.building import build, writer
from arssn_bench.datasets.building.held_out import choose_held_out
from arssn_bench.errors import InputError


@pytest.fixture(autouse=True)
def several_blocks(monkeypatch):
    monkeypatch.setattr(writer, "BLOCK_ENTRIES", 16)


@given(st.lists(st.sampled_from([-1.0, 1.0]), min_size=20, max_size=300), st.integers(5, 90))
def test_the_count_is_exact_and_each_class_gives_its_share(labels, percent):
    labels = np.array(labels)
    held_out = choose_held_out(labels, Fraction(percent, 100), "x")
    assert abs(held_out.sum() - percent / 100 * len(labels)) <= 0.5 + 1e-9
    assert abs((labels[held_out] > 0).sum() - held_out.sum() * np.mean(labels > 0)) <= 1
    assert set(labels[~held_out]) == set(labels)
    assert np.array_equal(held_out, choose_held_out(3 - labels, Fraction(percent, 100), "x"))


def test_the_split_is_shuffled_and_never_changes():
    """Stored results belong to these rows."""
    assert np.flatnonzero(choose_held_out(np.arange(20.0), Fraction(1, 5), "x")).tolist() == [2, 3, 11, 13]


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_the_parts_are_the_whole_set(storage, read, values, monkeypatch):
    matrix = np.random.default_rng(0).integers(3, size=(50, 4)).astype(float)
    matrix[:, 0] = np.arange(1, 51)
    whole = read(loopback.libsvm_text(matrix, [0, 1, 1, 1, 1] * 10), storage=storage, features=6)
    read(None, storage=storage, features=6, test="20%")
    monkeypatch.delattr(build, "build")
    parts = read(None, storage=storage, features=6, test=" 20.0 %")
    rows = [pair for part in (parts, parts.test) for pair in zip(*values(part), strict=True)]
    assert sorted(rows) == list(zip(*values(whole), strict=True))
    assert sorted(parts.test.labels) == [-1] * 2 + [1] * 8
    assert sparse.issparse(parts.test.matrix) == sparse.issparse(parts.matrix) == (storage == "sparse")
    assert len({whole.data_hash, parts.data_hash, parts.test.data_hash}) == 3


@pytest.mark.parametrize("storage", ["dense", "sparse"])
@pytest.mark.parametrize("scale", ["standard", "max-abs", "unit-rows"])
@pytest.mark.parametrize("second_file", [False, True])
def test_means_and_scales_come_from_the_training_rows(storage, scale, second_file, read, values, tmp_path):
    random = np.random.default_rng(1)
    matrix, labels = random.normal(3, 2, (40, 3)) * (random.random((40, 3)) < 0.8), np.arange(40.0) % 2
    matrix[random.random((40, 3)) < 0.15] = np.nan
    held_out = choose_held_out(labels, Fraction(1, 4), "x")
    table = np.column_stack([matrix, labels])
    np.savetxt(tmp_path / "mine.csv", table[~held_out] if second_file else table, delimiter=",")
    np.savetxt(tmp_path / "test.csv", table[held_out], delimiter=",")
    test = tmp_path / "test.csv" if second_file else "25%"
    dataset = read(None, "mine.csv", missing="mean", scale=scale, storage=storage, test=test)
    standard = StandardScaler(with_mean=storage == "dense")
    scaler = {"standard": standard, "max-abs": MaxAbsScaler(), "unit-rows": Normalizer()}[scale]
    fitted = make_pipeline(SimpleImputer(), scaler).fit(matrix[~held_out])
    assert np.allclose(values(dataset)[0], fitted.transform(matrix[~held_out]), rtol=0, atol=1e-13)
    assert np.allclose(values(dataset.test)[0], fitted.transform(matrix[held_out]), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("".join(f"{row % 2} 1:{row + 1} {(row + 1) * 10**8}:1\n" for row in range(10)), {"empty_columns": "drop"}),
        ("x,name,y\n" + "".join(f"{row + 1},n{row},{row % 2}\n" for row in range(10)), {"categories": "one-hot"}),
    ],
    ids=["empty columns", "categories"],
)
def test_a_column_that_only_test_rows_use_is_left_out(content, options, read, values):
    dataset = read(content, test="20%", **options)
    assert np.array_equal(np.array(values(dataset)[0])[:, 1:], np.eye(8))
    assert [row[1:] for row in values(dataset.test)[0]] == [[0] * 8] * 2
    assert sorted(row[0] for part in (dataset, dataset.test) for row in values(part)[0]) == list(range(1, 11))


def test_a_preview_counts_the_training_rows():
    spec = stand_in_for(DatasetSpec(name="rcv1", rows=203, features=50, test="published"))
    dataset = load(spec)
    assert (preview(spec).rows, len(dataset.labels), len(dataset.test.labels)) == (162, 162, 41)


@pytest.mark.parametrize("share", ["1%", "90%"])
def test_a_share_that_leaves_too_few_rows(share, read):
    with pytest.raises(InputError, match=f"mine.svm: {share} of 4 rows is"):
        read("1 1:1\n0 1:2\n" * 2, test=share)
