import numpy as np
import pytest

from arssn_bench import InputError, load_dataset


def table(path, labels):
    path.write_text("a,b,label\n" + "".join(f"{row},{row % 7},{label}\n" for row, label in enumerate(labels)))
    return path


@pytest.mark.parametrize("names", [["ant", "bee", "cat"], [-1, 1, 10], [0.5, 1.5, 2.5], [-1, 1], list(range(1, 27))])
def test_classes_are_numbered_in_sorted_order(names, tmp_path):
    numbers = np.random.default_rng(0).permutation(np.arange(90) % len(names))
    path = table(tmp_path / "mine.csv", [names[number] for number in numbers])
    assert load_dataset(path, labels="many").labels.tolist() == numbers.tolist()


def test_two_chosen_classes_are_numbered_too_and_the_cache_keeps_the_kinds_apart(tmp_path):
    path = table(tmp_path / "mine.csv", "abcabc")
    for labels, expected in ("many", [1, 0, 1, 0]), ("classes", [1, -1, 1, -1]), ("many", [1, 0, 1, 0]):
        assert load_dataset(path, labels=labels, classes=["c", "a"]).labels.tolist() == expected


def test_a_named_set_gives_all_of_its_classes():
    dataset = load_dataset("digits", labels="many", rows=100, features=5)
    assert set(dataset.labels) == set(range(10)) and "all of its classes" in dataset.description


def test_each_class_gives_its_share_of_test_rows_and_keeps_one_to_train_on(tmp_path):
    dataset = load_dataset(table(tmp_path / "mine.csv", "a" * 60 + "b" * 30 + "c"), labels="many", test="33%")
    assert np.bincount(dataset.labels.astype(int))[2] == 1
    assert np.abs(np.bincount(dataset.test.labels.astype(int)) - [20, 10]).max() <= 1
    with pytest.raises(InputError, match="no row to train on"):
        load_dataset(table(tmp_path / "few.csv", "aabcd"), labels="many", test="40%")


def test_a_test_file_gets_the_training_files_numbers(tmp_path):
    training = table(tmp_path / "mine.csv", ["ant", "bee", "cat"] * 3)
    dataset = load_dataset(training, labels="many", test=table(tmp_path / "test.csv", ["cat", "Bee.", "cat"]))
    assert dataset.test.labels.tolist() == [2, 1, 2]
    with pytest.raises(InputError, match=r"other.csv, line 3: no training row has the class 'dog'"):
        load_dataset(training, labels="many", test=table(tmp_path / "other.csv", ["cat", "dog"]))


@pytest.mark.parametrize("labels", [np.arange(200) % 30 / 7, np.arange(50), [f"id{row}" for row in range(50)]])
def test_measurements_and_names_of_rows_are_no_classes(labels, tmp_path):
    with pytest.raises(InputError, match="don't look like classes"):
        load_dataset(table(tmp_path / "mine.csv", labels), labels="many")


def test_labels_that_may_be_slips_are_named_in_a_warning(tmp_path, caplog):
    load_dataset(table(tmp_path / "clean.csv", ["ant", "bee", "cat"] * 2), labels="many")
    assert "slips" not in caplog.text
    load_dataset(table(tmp_path / "mine.csv", ["ant", "bee", "Bee.", "cat"] * 2 + ["cta"]), labels="many")
    assert "may be slips: 'bee', 'Bee.', 'cta'" in caplog.text
