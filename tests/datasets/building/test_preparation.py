"""`missing`, `categories` and `scale`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn import preprocessing

from arssn_bench.datasets import DatasetSpec, load, scale_advice, scaling
from arssn_bench.datasets.readers.tables import table
from arssn_bench.errors import InputError

GAPS = "a,b,label\n1,?,0\n2,4,1\nNA,8,1\n6,0,0\n9,9,\n"
JOBS = "job,age,town,label\ncook,30,b,0\nclerk ,40,?,1\n'cook',50,a,1\nclerk,60,a,0\n"


@pytest.fixture(autouse=True, params=[1, 100])
def any_batch_size(request, monkeypatch):
    monkeypatch.setattr(table, "_CELLS_PER_BATCH", 1)
    monkeypatch.setattr(table, "_USUAL_LEAST_ROWS", request.param)
    monkeypatch.setattr(scaling, "BLOCK_ENTRIES", 5 * request.param)


def test_one_refusal_names_every_column_at_fault(read):
    with pytest.raises(InputError) as refusal:
        read(JOBS + "cook,70,a,1\n" * 60 + "cook,,a,1\n")
    assert [line.strip() for line in str(refusal.value).splitlines()[1:5]] == [
        "line 2, column 1 ('job'): 'cook' is not a number.",
        "line 66, column 2 ('age'): the value is missing.",
        "line 2, column 3 ('town'): 'b' is not a number.",
        "line 3, column 3 ('town'): the value is missing ('?').",
    ]
    assert str(refusal.value).endswith("`categories: one-hot`, `missing: drop`.")


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_missing_values_are_dropped_or_filled_in(storage, read, values):
    assert values(read(GAPS, missing="drop", storage=storage)) == ([[2, 4], [6, 0]], [1, -1])
    assert values(read(GAPS, missing="mean", storage=storage)) == ([[1, 4], [2, 4], [3, 8], [6, 0]], [-1, 1, 1, -1])


def test_a_subset_is_prepared_from_its_own_rows(read, values):
    assert values(read(GAPS, missing="mean", rows=3))[0] == [[1, 6], [2, 4], [1.5, 8]]
    assert values(read(GAPS + "oops,1,1\n", missing="drop", rows=2))[0] == [[2, 4], [6, 0]]
    assert values(read("a,0\nb,2\nc,1\nd,1\n", categories="one-hot", header=False, classes=[0, 1], rows=2))[0] == [
        [1, 0],
        [0, 1],
    ]


def test_dropping_every_row_says_so(read):
    with pytest.raises(InputError, match="no row is left"):
        read("a,b,label\n1,,0\n,2,1\n", missing="drop")


def test_categories_become_sparse_indicators_in_their_columns_place(read, values):
    dataset = read(JOBS, categories="one-hot", missing="drop")
    assert sparse.issparse(dataset.matrix)
    assert values(dataset)[0] == [[0, 1, 30, 0, 1], [0, 1, 50, 1, 0], [1, 0, 60, 1, 0]]
    assert values(read(JOBS, categories="one-hot", missing="mean"))[0][1] == [1, 0, 40, 1, 0, 0]


def test_hashes_that_look_like_numbers_keep_their_spelling(read):
    dataset = read("site,label\n" + "00000100,0\n000001e2,1\n85e75123,1\n" * 20 + "c0ffee00,0\n", categories="one-hot")
    assert dataset.matrix.sum(axis=0).tolist() == [20, 20, 20, 1]
    assert "line 62 ('c0ffee00')" in dataset.reading.doubts[0]


def test_a_slip_does_not_turn_measurements_into_categories(read, values):
    text = "a,b,label\n0.5,1,0\n1.5,2,1\n2.5,#DIV/0!,1\n{},4,0\n"
    with pytest.raises(InputError, match=r"(?s)line 5, column 1 .*'l.5' is not a number.*Correct such cells[^\n]*$"):
        read(text.format("l.5"), categories="one-hot", missing="drop")
    with pytest.raises(InputError, match=r'give the data set `decimal: "."`'):
        read(text.format('"6,000"'), missing="drop")
    assert values(read(None, missing="drop", decimal="."))[0] == [[0.5, 1], [1.5, 2], [6000, 4]]


def test_a_text_column_with_a_value_for_each_row_is_pointed_out(read):
    text = "name,a,label\n" + "".join(f"n{row},0.5,{row % 2}\n" for row in range(50))
    assert "column 1 ('name') has another value in each row" in read(text, categories="one-hot").reading.doubts[0]


def test_categories_that_differ_only_in_case_are_pointed_out(read):
    assert "'Red' and 'red'" in read("a,label\nRed,0\nred,1\n", categories="one-hot").reading.doubts[0]


def test_numbers_may_be_declared_categories(read, values):
    dataset = read("zip,a,label\n10,5,0\n20,6,1\n", categories="one-hot", category_columns="zip")
    assert values(dataset)[0] == [[1, 0, 5], [0, 1, 6]]


def test_addresses_do_not_decide_the_decimal_mark(read, values):
    assert values(read("host,a,label\n10.0.0.1,0.5,0\n10.0.0.2,2,1\n", categories="one-hot"))[0] == [
        [1, 0, 0.5],
        [0, 1, 2],
    ]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=10)
@given(st.integers(0, 1000))
def test_one_hot_agrees_with_pandas(read, values, seed):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame({"a": random.choice(list("pqrs"), 12), "b": random.choice(["u v", "w,x", "#y"], 12)})
    frame = frame[list(random.permutation(["a", "b"]))]
    text = frame.assign(label=[0, 1] * 6).to_csv(index=False)
    assert values(read(text, categories="one-hot"))[0] == pd.get_dummies(frame).to_numpy(float).tolist()


@pytest.mark.parametrize("storage", ["dense", "sparse"])
@pytest.mark.parametrize("scale", ["standard", "max-abs", "unit-rows"])
def test_scaling_agrees_with_scikit_learn(scale, storage, read, values):
    random = np.random.default_rng(0)
    matrix = random.standard_normal((20, 5)) * [1, 1e6, 1e-3, 0, 1] * (random.random((20, 5)) < 0.6)
    matrix[3] = 0
    scaler = {
        "standard": preprocessing.StandardScaler(with_mean=storage == "dense"),
        "max-abs": preprocessing.MaxAbsScaler(),
        "unit-rows": preprocessing.Normalizer(),
    }[scale]
    text = pd.DataFrame(matrix).add_prefix("x").assign(label=[0, 1] * 10).to_csv(index=False)
    dataset = read(text, scale=scale, storage=storage)
    assert sparse.issparse(dataset.matrix) == (storage == "sparse")
    np.testing.assert_allclose(values(dataset)[0], scaler.fit_transform(matrix), rtol=1e-12)


def test_constant_and_huge_columns_are_standardized_exactly(read, values):
    assert values(read("a,b,label\n0.1,1e300,0\n0.1,-1e300,1\n", scale="standard"))[0] == [[0, 1], [0, -1]]


def test_a_named_set_may_be_scaled():
    dataset = load(DatasetSpec(name="rcv1-standin", rows=50, features=40, scale="max-abs", empty_columns="drop"))
    assert set(abs(dataset.matrix).max(axis=0).toarray().ravel()) == {1}


def test_advice_names_the_column_that_is_out_of_scale(read):
    text = "kind,time_ms,a,label\np,1700000000000,0.5,0\nq,1700000900000,1.5,1\n"
    advice = scale_advice(read(text, categories="one-hot"))
    assert ("column 2 ('time_ms') reach 1.7e+12" in advice, "--scale standard" in advice) == (True, True)
    assert scale_advice(read(text, categories="one-hot", scale="max-abs")) is None
    assert "feature 3 " in scale_advice(read("1 3:1e9\n0 1:1\n"))
