import errno
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from arssn_bench.datasets import DatasetSpec, cache, data_folder, load
from arssn_bench.datasets.building import build
from arssn_bench.datasets.named import standins
from arssn_bench.errors import BenchError

TEXT = "1 1:0.5 9:2\n-1 2:1\n1 3:4\n"
SPEC = DatasetSpec(name="rcv1-standin", rows=400, features=500)
LOAD = """
import os, signal, sys
from arssn_bench.datasets import DatasetSpec, load
from arssn_bench.datasets.named import standins
standins.BLOCK_ENTRIES = 5000
{prepare}
print(load(DatasetSpec(name="rcv1-standin", rows=400, features=500), progress=progress).data_hash)
"""


@pytest.fixture
def start(monkeypatch):
    """Start a process that loads SPEC in several blocks, as this one then does too."""
    monkeypatch.setattr(standins, "BLOCK_ENTRIES", 5000)

    def start(prepare):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        return subprocess.Popen([sys.executable, "-B", "-c", LOAD.format(prepare=prepare)], text=True, **pipes)

    return start


def entries():
    return sorted(path.name for path in (data_folder() / "cache").glob("*-*"))


def hash_in_a_fresh_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("ARSSN_BENCH_DATA", str(tmp_path / "fresh"))
    return load(SPEC).data_hash


def test_a_second_load_maps_the_cache_read_only(read, values, monkeypatch):
    first = read(TEXT)
    monkeypatch.delattr(build, "build")
    second = read(None)
    assert (values(second), second.data_hash, second.files) == (values(first), first.data_hash, first.files)
    matrix = second.matrix
    assert (matrix.data.dtype, matrix.indices.dtype, matrix.indptr.dtype) == (np.float64, np.int32, np.int32)
    assert isinstance(matrix.data.base, np.memmap)
    assert not matrix.data.flags.writeable
    assert (matrix.T @ np.ones(3)).tolist() == [0.5, 1, 4, 0, 0, 0, 0, 0, 2]


@pytest.mark.parametrize("settling_seconds", [2.0, -1.0], ids=["just written", "hash remembered"])
def test_a_changed_file_is_read_again_even_with_its_old_size_and_date(read, tmp_path, monkeypatch, settling_seconds):
    monkeypatch.setattr(cache, "_SETTLING_SECONDS", settling_seconds)
    before, path = read(TEXT), tmp_path / "mine.svm"
    status = path.stat()
    path.write_text(TEXT.replace("0.5", "0.7"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    while settling_seconds < 0 and path.stat().st_ctime_ns == status.st_ctime_ns:  # let the clock tick
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    after = read(None)
    assert (before.matrix[0, 0], after.matrix[0, 0]) == (0.5, 0.7)
    assert after.data_hash != before.data_hash
    assert len(entries()) == 1


def test_a_file_that_changes_while_it_is_read_is_not_cached(tmp_path):
    path = tmp_path / "growing.svm"
    path.write_text(TEXT)
    with pytest.raises(BenchError, match="changed while"):
        load(DatasetSpec(name="x", path=path), progress=lambda *_: os.utime(path, (1, 1)))
    assert entries() == []


def test_the_hash_covers_labels_and_shape(read):
    hashes = {read(TEXT).data_hash, read(None, features=20).data_hash, read("-" + TEXT).data_hash}
    assert len(hashes) == 3


def test_storage_changes_the_layout_and_no_value(read, values):
    for content in (TEXT, "0.5,0,1\n0,2,0\n"):
        dense, sparse = read(content, storage="dense"), read(content, storage="sparse")
        assert (isinstance(dense.matrix, np.ndarray), sparse.matrix.format) == (True, "csr")
        assert values(dense) == values(sparse) == values(read(content))
    assert isinstance(load(SPEC.model_copy(update={"storage": "dense"})).matrix, np.ndarray)


def test_options_that_are_not_set_leave_the_first_releases_key_alone():
    unset = ["source", "classes", "label_column", "ignore_columns", "header", "delimiter", "decimal", "encoding"]
    assert SPEC.cache_key() == {"rows": 400, "features": 500} | dict.fromkeys(unset)


def as_the_first_release_wrote_it(**changes):
    path = data_folder() / "cache" / entries()[0] / "facts.json"
    facts = json.loads(path.read_text())
    del facts["reading"], facts["tables_version"]
    facts["stored"] |= changes
    path.write_text(json.dumps(facts))
    return (path.parent / "labels").stat().st_ino


def test_a_libsvm_entry_of_the_first_release_opens_unread(read, values, monkeypatch):
    expected = values(read(TEXT))
    as_the_first_release_wrote_it()
    monkeypatch.delattr(build, "build")
    assert values(read(None)) == expected


@pytest.mark.parametrize("changes", [{}, {"data_hash": "misread"}])
def test_a_tables_entry_of_the_first_release_is_kept_only_if_it_was_read_right(changes, read, monkeypatch):
    expected = read("0.5,0\n2,1\n").data_hash
    inode = as_the_first_release_wrote_it(**changes)
    assert read(None).data_hash == expected
    assert ((data_folder() / "cache" / entries()[0] / "labels").stat().st_ino == inode) == (not changes)
    monkeypatch.delattr(build, "build")
    assert read(None).reading.label_source == "column 2"


@pytest.mark.parametrize("misread", ["stored", "test"])
def test_a_table_that_an_earlier_release_misread_is_read_again(misread, read, values):
    right = read("a,label\n" + "0.5,0\n2,1\n" * 4, test="50%")
    expected = values(right), values(right.test)
    del right
    entry = data_folder() / "cache" / entries()[0]
    facts = json.loads((entry / "facts.json").read_text())
    del facts["tables_version"], facts["test"]["tables_version"]
    (facts["test"] if misread == "test" else facts)["stored"]["data_hash"] = "misread"
    np.full(4, 1e16).tofile(entry / ("test/dense" if misread == "test" else "dense"))
    (entry / "facts.json").write_text(json.dumps(facts))
    again = read(None, test="50%")
    assert (values(again), values(again.test)) == expected


def test_another_format_version_is_rebuilt(read, monkeypatch):
    read(TEXT)
    monkeypatch.setattr(cache, "FORMAT_VERSION", 999)
    read(None)
    assert ["-v999-" in name for name in entries()] == [True]


@pytest.mark.parametrize("name", ["values", "indices", "offsets", "labels", "facts.json"])
@pytest.mark.parametrize("size", [0, 8, None])
def test_a_damaged_entry_is_rebuilt(read, values, name, size):
    expected = values(read(TEXT))
    path = data_folder() / "cache" / entries()[0] / name
    path.unlink() if size is None else os.truncate(path, size)
    assert values(read(None)) == expected


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize(
    "prepare",
    [
        "def progress(text, done, total): done > 200 and os.kill(os.getpid(), signal.SIGKILL)",
        "progress = None; import pathlib; pathlib.Path.rename = lambda *_: os.kill(os.getpid(), signal.SIGKILL)",
    ],
    ids=["halfway", "just before the rename"],
)
def test_a_killed_build_leaves_nothing_that_is_taken_for_whole(start, prepare, monkeypatch, tmp_path):
    process = start(prepare)
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    assert [name.endswith("-partial") for name in entries()] == [True]
    data_hash = load(SPEC).data_hash
    assert [name.endswith("-partial") for name in entries()] == [False]
    assert data_hash == hash_in_a_fresh_folder(monkeypatch, tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_a_full_disk_names_the_folder_and_leaves_nothing(start):
    process = start("progress = None; import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))")
    last_line = process.communicate()[1].splitlines()[-1]
    assert f"[Errno {errno.EFBIG}]" in last_line
    assert str(data_folder()) in last_line
    assert entries() == []
    assert load(SPEC).matrix.shape == (400, 500)


def test_a_second_process_waits_for_the_first_and_uses_its_entry(start):
    first = start("def progress(text, done, total): done or (print('building', flush=True), sys.stdin.readline())")
    assert first.stdout.readline() == "building\n"
    heard = []

    def let_the_first_go_on(text, done, total):
        heard.append(text)
        first.stdin.write("\n")
        first.stdin.flush()

    assert load(SPEC, progress=let_the_first_go_on).data_hash == first.communicate()[0].strip()
    assert [text.split()[0] for text in heard] == ["Waiting"]
    assert len(entries()) == 1
