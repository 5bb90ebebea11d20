import pytest
from problems.plain import Plain

from arssn_bench.experiment.timing import clock, whole_solves
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference


class FakeTime:
    """Moves only when told to, so that no test depends on the machine's speed."""

    seconds = 0.0

    def __call__(self):
        return self.seconds


@pytest.fixture
def fake_time(monkeypatch):
    time = FakeTime()
    for module in (clock, whole_solves):
        monkeypatch.setattr(module, "now", time)
    return time


@pytest.fixture
def problem():
    return Plain.random("ridge").product()


@pytest.fixture
def x_star(problem):
    return find_optimum(problem)


@pytest.fixture
def reference(problem, x_star):
    return Reference(problem, x_star)
