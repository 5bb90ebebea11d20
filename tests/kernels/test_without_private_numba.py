"""A later Numba may move or change the private parts that we use. Kernels must then still give the same results."""

import logging
import sys

import numba
import numpy as np
import pytest

from arssn_bench.kernels import code_cache, jit, prefetch


@pytest.fixture(autouse=True)
def new_process(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    jit._code_cache_class.cache_clear()
    yield
    jit._code_cache_class.cache_clear()


def double(x):
    return 2 * x


@pytest.mark.parametrize("module", ["numba.core.caching", "numba.core.serialize"])
def test_without_a_private_module_kernels_are_compiled_and_one_warning_says_so(module, monkeypatch, caplog, tmp_path):
    with monkeypatch.context() as hidden, caplog.at_level(logging.WARNING, "arssn_bench"):
        hidden.delitem(sys.modules, code_cache.__name__)
        hidden.setitem(sys.modules, module, None)
        kernels = [jit.jit()(double) for _ in range(2)]
    assert kernels[0](4) == 8
    assert caplog.text.count("can't be kept on disk") == 1
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize(
    "set_up", [lambda self: None, lambda self, function: None], ids=["other arguments", "other attributes"]
)
def test_with_a_changed_cache_class_kernels_are_compiled(set_up, monkeypatch):
    monkeypatch.setattr(code_cache.FunctionCache, "__init__", set_up)
    assert jit.jit()(double)(4) == 8


@pytest.mark.parametrize("is_hidden", [False, True])
def test_a_prefetch_is_left_out_only_if_the_arrays_address_is_hidden(is_hidden, monkeypatch):
    write_hint, hint = prefetch._write_hint, prefetch.prefetch
    if is_hidden:
        monkeypatch.setattr(prefetch, "_write_hint", lambda context, *rest: write_hint(object(), *rest))

    @numba.njit
    def first(values):
        hint(values, np.uint64(2))
        return values[0]

    values = np.arange(3, 6, dtype=np.int8 if is_hidden else np.int16)  # Numba remembers the code for each type
    assert first(values) == 3
    assert ("llvm.prefetch" in first.inspect_llvm(first.signatures[0])) != is_hidden
