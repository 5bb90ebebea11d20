import numpy as np
from problems.plain import Plain, each_layout


@each_layout
def test_asking_for_the_data_marks_that_run_alone(sparse):
    problem = Plain.random("logistic").product(sparse)
    run = problem.fresh()
    taken = run.matrix.take(np.arange(3), np.ones(3))
    run.at(np.zeros(run.features)).hessian_rows([0, 1])
    assert not run.matrix.usage.escaped
    assert run.data.shape == (run.rows, run.features)
    assert run.matrix.usage.escaped
    assert taken.usage.escaped
    assert not problem.matrix.usage.escaped
    assert not run.fresh().matrix.usage.escaped


def test_a_point_keeps_the_x_that_it_was_made_at():
    plain = Plain.random("logistic")
    x = plain.zero
    point = plain.product().at(x)
    x += 2
    assert not point.x.any() and abs(point.value - np.log(2)) < 1e-15
