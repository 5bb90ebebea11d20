"""Turns any solver into a generator of its iterates, which is all that the code that runs solvers has to step."""

from collections.abc import Callable, Generator
from contextvars import copy_context
from functools import partial

import numpy as np
from greenlet import greenlet

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Solver


def iterates_of(solver: Solver, problem: Problem, seed: int) -> Generator[Vector, None, None]:
    """Return a generator of the solver's iterates. The solver does nothing until the first is asked for."""
    return _iterates(solver, problem, np.random.default_rng(seed))


def _iterates(solver: Solver, problem: Problem, rng: np.random.Generator) -> Generator[Vector, None, None]:
    if type(solver).drive is Solver.drive:
        yield from solver.iterate(problem, rng)
    else:
        yield from _from_callback(partial(solver.drive, problem, rng))


def _from_callback(drive: Callable[[Callable[[Vector], None]], None]) -> Generator[Vector, None, None]:
    """Yield what `drive` hands to its callback. It runs on a stack of its own, which waits inside the callback."""

    def emit(x: Vector) -> None:
        driver.parent.switch(x)  # type: ignore[union-attr]

    driver = greenlet(lambda: drive(emit))
    driver.gr_context = copy_context()  # which holds the number of threads
    try:
        x = driver.switch()
        while not driver.dead:
            yield x
            x = driver.switch()
    finally:
        if driver:
            driver.throw()
