import bz2
import dataclasses
import gzip
import lzma
import subprocess
import sys

import loopback
import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_digits, load_svmlight_file
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import PolynomialFeatures, minmax_scale

from arssn_bench.datasets import (
    DatasetSpec,
    DataUnavailable,
    data_folder,
    load,
    names,
    preview,
    registered_name,
    spec_for,
    stand_in_for,
)
from arssn_bench.datasets.named import pictures, registry
from arssn_bench.errors import InputError

PAPER = ["gisette", "sido0", "svhn", "rcv1", "real-sim", "avazu"]


def shrink(monkeypatch, name, **fields):
    monkeypatch.setitem(registry.ENTRIES, name, dataclasses.replace(registry.ENTRIES[name], **fields))


def test_importing_and_previewing_load_no_heavy_library():
    code = (
        "import sys; from arssn_bench.datasets import *; [preview(spec_for(name)) for name in names()];"
        "print({'numba', 'scipy', 'pandas', 'sklearn', 'requests'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_names_are_forgiving():
    typed = ["real_sim", " RCV1 ", "Heart-Scale", "rcv1-stand-in", "rcv2"]
    assert list(map(registered_name, typed)) == ["real-sim", "rcv1", "heart_scale", "rcv1-standin", None]
    assert [registered_name(name) for name in names()] == names()


def test_what_is_not_there_is_explained(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'gisette'"):
        spec_for("gisete")
    with pytest.raises(InputError, match="Did you mean 'digits'"):
        load(DatasetSpec(name="small", source="digit"))
    with pytest.raises(InputError, match=r"mine\.svm: there is no such file"):
        preview(DatasetSpec(name="mine", path=tmp_path / "mine.svm"))
    with pytest.raises(InputError, match="is a folder"):
        load(spec_for(str(tmp_path)))


def test_a_stand_in_always_has_a_name_that_says_so(tmp_path):
    assert stand_in_for(DatasetSpec(name="SVHN", rows=50, classes=[1, 7])) == DatasetSpec(name="svhn-standin", rows=50)
    renamed = stand_in_for(DatasetSpec(name="news", source="rcv1", features=9))
    assert renamed == DatasetSpec(name="news-standin", source="rcv1-standin", features=9)
    for spec in (spec_for("digits"), spec_for("rcv1-standin"), DatasetSpec(name="rcv1", path=tmp_path)):
        assert stand_in_for(spec) is spec


@pytest.mark.parametrize("name", PAPER)
def test_a_small_stand_in_is_seeded_learnable_and_not_separable(name, monkeypatch, tmp_path):
    spec = stand_in_for(DatasetSpec(name=name, rows=1000, features=40))
    dataset, expected = load(spec), preview(spec)
    assert (dataset.kind, dataset.paper_data, dataset.matrix.shape) == ("stand-in", False, (1000, 40))
    assert (expected.rows, expected.features, expected.dense) == (1000, 40, not sparse.issparse(dataset.matrix))
    model = LogisticRegression(C=10, max_iter=1000).fit(dataset.matrix, dataset.labels)
    majority = max(np.mean(dataset.labels > 0), np.mean(dataset.labels < 0))
    assert majority < model.score(dataset.matrix, dataset.labels) < 1
    monkeypatch.setenv("ARSSN_BENCH_DATA", str(tmp_path / "elsewhere"))
    assert load(spec).data_hash == dataset.data_hash


@pytest.mark.parametrize("name", PAPER)
@pytest.mark.parametrize("features", [1, 2, 7])
def test_the_narrowest_stand_ins(name, features):
    dataset = load(DatasetSpec(name=f"{name}-standin", rows=100, features=features))
    assert dataset.matrix.shape == (100, features)
    assert np.isfinite(dataset.matrix @ np.ones(features)).all()


@pytest.mark.parametrize(("name", "density"), [("rcv1", 0.0016), ("real-sim", 0.0024), ("avazu", 0.000015)])
def test_sparse_stand_ins_have_the_papers_density_and_unit_rows(name, density):
    matrix = load(DatasetSpec(name=f"{name}-standin", rows=3000)).matrix
    assert matrix.nnz / np.prod(matrix.shape) == pytest.approx(density, rel=0.05)
    assert sparse.csr_array((matrix.data, matrix.indices, matrix.indptr)).has_canonical_format
    assert sparse.linalg.norm(matrix, axis=1) == pytest.approx(1, abs=1e-6)


def test_digits_are_scaled_pixels_and_products_odd_against_even():
    pixels, digit = load_digits(return_X_y=True)
    columns = PolynomialFeatures(include_bias=False).fit_transform(pixels)
    dataset = load(spec_for("digits"))
    assert dataset.matrix.shape == (1797, 1816)
    assert dataset.matrix.flags.c_contiguous
    assert np.allclose(dataset.matrix, minmax_scale(columns[:, columns.std(axis=0) > 0], (-1, 1)), rtol=0, atol=1e-14)
    assert np.array_equal(dataset.labels, 2 * (digit % 2) - 1)
    assert (dataset.kind, dataset.paper_data) == ("real", False)

    part = load(DatasetSpec(name="small", source="digits", rows=20, features=30, classes=[3, 8]))
    assert part.name == "small"
    assert np.array_equal(part.matrix, dataset.matrix[np.isin(digit, [3, 8])][:20, :30])


def test_the_six_formats_through_a_mirror(tmp_path, monkeypatch, caplog):
    loopback.write_tiny_paper_files(tmp_path / "mirror")
    with loopback.serve(tmp_path / "mirror") as url:
        monkeypatch.setenv("ARSSN_BENCH_MIRROR", url)
        datasets = {name: load(spec_for(name)) for name in PAPER}
    for name, dataset in datasets.items():
        assert (len(dataset.labels), set(dataset.labels), dataset.paper_data) == (loopback.TINY_ROWS, {-1, 1}, False)
        assert sparse.issparse(dataset.matrix) == (name in PAPER[3:])
        assert f"where {name} has" in caplog.text
    with lzma.open(tmp_path / "mirror" / "SVHN.scale.xz") as file:
        matrix, digit = load_svmlight_file(file)
    kept = np.isin(digit, [2, 3])
    assert np.array_equal(datasets["svhn"].matrix, matrix.toarray()[kept])
    assert np.array_equal(datasets["svhn"].labels, 2 * digit[kept] - 5)


@pytest.mark.parametrize(
    ("options", "paper_data"),
    [({}, True), ({"rows": 99}, True), ({"rows": 3}, False), ({"features": 2}, False), ({"classes": [1, 3]}, False)],
)
def test_only_the_whole_set_is_paper_data(options, paper_data, monkeypatch, caplog):
    shrink(monkeypatch, "svhn", rows=4, file_rows=6, features=3)
    data_folder().mkdir()
    (data_folder() / "SVHN.scale").write_text("1 1:1\n2 2:1\n3 3:1\n" * 2)  # put there by hand, and unpacked
    assert load(DatasetSpec(name="svhn", **options)).paper_data == paper_data
    assert caplog.text == ""


def test_avazu_is_its_first_rows_at_its_full_width(monkeypatch):
    shrink(monkeypatch, "avazu", rows=4, file_rows=30, features=1000)
    data_folder().mkdir()
    (data_folder() / "avazu-app.bz2").write_bytes(bz2.compress(b"0 5:1\n1 998:1\n" * 15))
    dataset = load(spec_for("avazu"))
    assert (dataset.matrix.shape, dataset.labels.tolist(), dataset.paper_data) == ((4, 1000), [-1, 1, -1, 1], True)


@pytest.fixture
def no_fashion_package(monkeypatch, tmp_path):
    monkeypatch.setattr(pictures, "PACKAGE_FOLDER", tmp_path / "not-installed")


def test_missing_fashion_files_say_how_to_get_them(no_fashion_package):
    with pytest.raises(DataUnavailable, match=r"dataset-fashion-mnist.*train-images-idx3-ubyte\.gz"):
        load(spec_for("fashion-pixels"))


def test_fashion_sets_from_files_in_the_data_folder(no_fashion_package, monkeypatch):
    pictures = np.random.default_rng(0).integers(256, size=(100, 3, 3), dtype=np.uint8)
    garments = np.arange(100, dtype=np.uint8) % 10
    data_folder().mkdir()
    for name, array in {"train-images-idx3-ubyte.gz": pictures, "train-labels-idx1-ubyte.gz": garments}.items():
        header = bytes([0, 0, 8, array.ndim]) + np.array(array.shape, ">u4").tobytes()
        (data_folder() / name).write_bytes(gzip.compress(header + array.tobytes()))

    pixels = load(spec_for("fashion-pixels"))
    assert np.array_equal(pixels.matrix, pictures[np.isin(garments, [2, 4])].reshape(20, 9) / 255)
    assert pixels.labels.tolist() == [-1, 1] * 10

    shrink(monkeypatch, "fashion-gisette", rows=16, features=40)
    matrix = load(spec_for("fashion-gisette")).matrix
    chosen = pictures[np.isin(garments, [7, 9])][:16].reshape(16, 9)
    assert np.allclose(matrix[:, :9], minmax_scale(chosen, (-1, 1)))
    assert (set(matrix.min(axis=0)), set(matrix.max(axis=0))) == ({-1}, {1})
    assert np.array_equal(np.sort(matrix[:, :20], axis=0), np.sort(matrix[:, 20:], axis=0))
    assert not np.array_equal(matrix[:, :20], matrix[:, 20:])

    (data_folder() / "train-labels-idx1-ubyte.gz").write_bytes(b"junk")
    with pytest.raises(InputError, match="not a whole Fashion-MNIST file"):
        load(spec_for("fashion-pixels"))
