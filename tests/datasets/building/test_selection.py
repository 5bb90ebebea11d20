import pytest
from pydantic import ValidationError

from arssn_bench.datasets import DatasetSpec
from arssn_bench.datasets.readers import streams
from arssn_bench.errors import InputError

THREE_CLASSES = "".join(f"{row % 3} 1:{row + 1} 3:1\n" for row in range(9))


@pytest.fixture(autouse=True, params=[7, 1 << 20])
def any_block_size(request, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", request.param)


def test_rows_are_counted_after_classes_and_the_first_class_is_negative(read, values):
    dataset = read(THREE_CLASSES, classes=[2, "0.0"], rows=3, features=2)
    assert values(dataset) == ([[1, 0], [3, 0], [4, 0]], [1, -1, 1])
    assert "classes 2 against 0; 3 rows; 2 features" in dataset.description


def test_groups_of_classes(read):
    assert read(THREE_CLASSES, classes=[1, [0, 2]]).labels.tolist() == [1, -1, 1] * 3


def test_rows_is_an_upper_bound_and_features_widens_libsvm_text(read):
    assert read("1 1:1\n0 2:1\n", rows=100, features=40).matrix.shape == (2, 40)


def test_a_subset_does_not_depend_on_the_rows_after_it(read):
    assert read("1 1:1\n0 2:1\n7 90:1\n", rows=2).data_hash == read("1 1:1\n0 2:1\n").data_hash


def test_reading_stops_once_there_are_enough_rows(read):
    assert read("1 1:1\n0 2:1\n" * 50 + "#" * (1 << 20) + "\nbroken\n", rows=4).matrix.shape == (4, 2)


def test_a_class_that_is_not_there_lists_those_that_are(read):
    with pytest.raises(InputError, match=r"no row has the class 5\. The labels are: 0, 1, 2\."):
        read(THREE_CLASSES, classes=[0, [1, 5]])


def test_first_rows_of_one_class(read):
    with pytest.raises(InputError, match=r"one class only: each of the first 2 rows .* Raise `rows:`"):
        read("1 1:1\n1 2:1\n0 1:1\n", rows=2)


def test_regression_keeps_real_targets_but_maps_two_labels(read):
    targets = "".join(f"{row / 4} 1:1\n" for row in range(30))
    assert read(targets, regression=True).labels.tolist() == [row / 4 for row in range(30)]
    with pytest.raises(InputError, match=r"line 3: more than two classes: 0, 0.25, .* and more"):
        read(targets)
    assert read("2 1:1\n4 1:2\n", regression=True).labels.tolist() == [-1, 1]


@pytest.mark.parametrize(
    "fields",
    [
        {"rows": 0},
        {"features": True},
        {"features": 4_000_000_000},
        {"classes": [1]},
        {"classes": [1, 1.0]},
        {"classes": [True, False]},
        {"classes": [[], 1]},
        {"header": True},
        {"path": "a", "source": "digits"},
        {"path": "a", "encoding": "klingon"},
        {"path": "a", "encoding": "base64"},
        {"path": "a", "delimiter": ";;"},
        {"path": "a", "ignore_columns": [False]},
        {"row": 5},
    ],
)
def test_a_spec_that_makes_no_sense_is_refused(fields):
    with pytest.raises(ValidationError):
        DatasetSpec(name="x", **fields)
