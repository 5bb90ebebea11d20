"""No solver and no loss can change what another run reads."""

import contextlib
import operator

import numpy as np
import pytest
from problems.generic import Case, each_intercept
from problems.plain import densified, each_layout
from scipy.sparse import csr_array

from arssn_bench import Loss
from arssn_bench.errors import InputError
from arssn_bench.problems.build import as_matrix, make_problem
from arssn_bench.problems.metrics import HeldOut
from arssn_bench.problems.objective import Objective, find_objective
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.line_search import armijo


class Squares(Loss):
    def value(self, z, b):
        return (z - b) ** 2 / 2

    def slope(self, z, b):
        return z - b

    def curvature(self, z, b):
        return 1.0


def seen_by_a_run(problem):
    run, x = problem.fresh(), np.ones(problem.features)
    return np.concatenate([densified(run.data).ravel(), run.labels, run.gradient(x), [run.value(x)]])


@each_intercept
@each_layout
@pytest.mark.parametrize("name", ["data", "labels"])
def test_writing_to_what_is_shared_raises(intercept, sparse, name):
    with pytest.raises(ValueError, match="read-only"):
        operator.imul(getattr(Case.random("logistic", intercept).problem(sparse).fresh(), name), 0.5)


@each_intercept
@each_layout
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize(
    "mistake",
    [
        "run.labels[run.labels < 0] = 0",
        "run.labels = run.labels + 1",
        "run.penalty *= 2",
        "run.weights *= 2",
        "run.data[:, 0] = 3",
        "A = run.data; A.data = 2 * A.data",
        "run.data.indices[:] = 0",
        "run.data.indptr[:] = 0",
        "run.data.resize((3, 3))",
        "A = run.data.T; A /= 2",
        "A = run.batch(slice(9)).data; A *= 2",
        "run.batch(slice(9)).labels[:] = 0",
        "B = run.at(np.ones(run.features)).hessian_rows(slice(9)); B *= 2",
    ],
)
def test_a_mistake_spoils_no_other_run(intercept, sparse, mistake):
    problem = Case.random("logistic", intercept).problem(sparse)
    before = seen_by_a_run(problem)
    with contextlib.suppress(ValueError, AttributeError, TypeError):  # some apply to one layout only
        exec(mistake, {"run": problem.fresh(), "np": np})
    assert np.array_equal(seen_by_a_run(problem), before)


@each_layout
def test_the_callers_arrays_stay_writable_and_copies_are(sparse):
    case = Case.random("logistic", False)
    A = csr_array(case.A) if sparse else case.A
    problem = make_problem("logistic", A, case.b, 0.1)
    for array in (problem.data.copy(), problem.labels.copy(), A, case.b):
        array *= 2


def test_the_read_only_csr_array_does_the_usual_work():
    case = Case.random("logistic", False)
    A, dense = case.problem(sparse=True).data, case.A
    for work in (lambda M: M[[3, 1]], lambda M: M[2:9, 1:4], lambda M: M.T @ M, lambda M: (M * M).sum(axis=1), abs):
        np.testing.assert_allclose(densified(work(A)), work(dense), atol=1e-12)
    assert (A.max(), A.count_nonzero()) == (dense.max(), np.count_nonzero(dense))


@pytest.mark.parametrize("method", ["value", "curvature"])
@pytest.mark.parametrize("argument", [0, 1], ids=["z", "b"])
def test_a_loss_that_writes_to_its_arguments_is_refused(method, argument):
    def writes(self, *arguments):
        result = getattr(Squares, method)(self, *arguments)
        arguments[argument][:] = 0
        return result

    with pytest.raises(InputError, match="read-only"):
        find_objective(type("Writes", (Squares,), {method: writes}))


def test_a_loss_is_handed_nothing_writable_that_is_used_again():
    class Scribbles(Squares):
        def value(self, z, b):
            return scribbled(Squares.value(self, z, b), z, b)

        def curvature(self, z, b):
            return scribbled(1.0, z, b)

    def scribbled(result, *arrays):
        for array in arrays:
            if array.flags.writeable:
                array[:] = np.nan
        return result

    def results(loss):
        case = Case.random("ridge", False)
        problem, x = make_problem(Objective("mine", loss, False), case.A, case.b, 0.1), np.ones(case.A.shape[1])
        reference, point = Reference(problem, x / 2, HeldOut(as_matrix(case.A), case.b)), problem.at(x)
        found = point.value, point.hessian_times(x).tolist(), armijo(point, -9 * point.gradient, 0.3, 0.5)[0].value
        return found, reference.measure(x), reference.measure(x)

    assert results(Scribbles) == results(Squares)
