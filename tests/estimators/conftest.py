import math

import pytest

from arssn_bench.estimators import compiling, fitting

_SUITS_NEWTON = fitting._suits_newton


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    """Otherwise the solver under test would depend on the data's size, and on what had been compiled before."""
    monkeypatch.setattr(compiling, "patience_seconds", 0.0)
    monkeypatch.setattr(fitting, "_suits_newton", lambda X: False)


@pytest.fixture
def default_routes(compiled, monkeypatch):
    """As for a user whose kernels have been compiled."""
    monkeypatch.setattr(fitting, "_suits_newton", _SUITS_NEWTON)


@pytest.fixture
def iterative(monkeypatch):
    """Small dense ridge problems would otherwise be solved directly."""
    monkeypatch.setattr(fitting.normal_equations, "solve", lambda *_: None)


@pytest.fixture
def in_numpy(compiled, monkeypatch):
    monkeypatch.setattr(compiling, "patience_seconds", math.inf)
    monkeypatch.setattr(compiling, "is_compiled", lambda X: False)
