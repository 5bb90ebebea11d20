"""One short run of a solver, watched for faults that a timed run would not notice, such as state kept between runs."""

import inspect
import random
import time
from contextlib import closing, suppress
from typing import Any

import joblib
import numpy as np

from arssn_bench.experiment.checking.cases import ROWS, SOLVED, Case
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Usage
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.stepping import iterates_of
from arssn_bench.user_code import own_imports

_LOST = 1e12
_FIRST_MEASURED, _MOST_ITERATIONS = 8, 1024
_MOST_SECONDS = 1.0  # past the first iterates, which may compile
_MOST_PASSES_PER_ITERATION = 20_000
_GENERATORS = np.random.Generator, np.random.RandomState, random.Random


class Misbehaviour(BaseException):
    """Raised when a solver breaks the solver interface, for example by yielding something that is not a vector x.

    It is not an `Exception`, so that no solver's own handler swallows it.
    """


class _Rationed(Usage):
    """A counter of the rows read that raises `Misbehaviour` if a solver reads far too many without yielding."""

    allowed: float = _MOST_PASSES_PER_ITERATION * ROWS

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "rows" and value > self.allowed:
            raise Misbehaviour(f"it makes {_MOST_PASSES_PER_ITERATION:,} passes over the data and yields no x")
        super().__setattr__(name, value)


class Trial:
    """A short run of a solver on a small problem, which records the iterates and the solver's side effects.

    The run ends when the problem is solved, when the error blows up, after `iterations`, or after about a second.
    `drew_from` names the global random generators that it used, and `kept` the lasting variables that it changed.
    """

    def __init__(self, solver: Solver, case: Case, seed: int = 0, iterations: int = _MOST_ITERATIONS) -> None:
        self.iterates: list[Vector] = []
        self.passes: list[float] = []
        self._case, self._iterations, self._started = case, iterations, 0.0
        self._problem = case.problem()
        self._problem.matrix.usage = self._usage = _Rationed()
        # Advance the global generators, or a solver that seeds one would leave it as its last run did, unnoticed.
        np.random.random(), random.random()  # noqa: NPY002
        shared, kept = _shared_generators(), _kept(solver)
        with np.errstate(all="ignore"):
            self._run(solver, seed)
            self.error = case.error_left(self.iterates[-1]) if self.iterates else np.inf
        self.drew_from = _changed(shared, _shared_generators())
        self.kept = _changed(kept, _kept(solver))

    def _run(self, solver: Solver, seed: int) -> None:
        if isinstance(solver, RestartedSolver):
            self.iterates.append(solver.prepare(self._problem, seed, 1)(SOLVED, _MOST_ITERATIONS)[0])
            return
        try:
            with own_imports(type(solver)), closing(iterates_of(solver, self._problem, seed)) as iterates:
                for x in iterates:
                    self._take(x)
                    if self._has_seen_enough():
                        break
        except np.linalg.LinAlgError:  # which a run takes for divergence
            if not self.iterates:
                raise
        if not self.iterates:
            raise Misbehaviour("it ends without yielding an x")

    def _take(self, iterate: Any) -> None:
        d = self._problem.features
        try:
            x = np.array(iterate)
        except ValueError:  # such as a tuple of x and F(x)
            x = np.array(None)
        if x.shape != (d,) or x.dtype.kind not in "fiu":
            found = f"an array of {x.ndim} dimensions" if x.ndim > 1 else f"a {type(iterate).__name__}"
            found = "a vector of another length" if x.ndim == 1 and len(x) != d else found
            raise Misbehaviour(f"it must yield x as a vector of `problem.features` numbers, and gives {found}")
        self.iterates.append(x.astype(float))
        self.passes.append(self._problem.matrix.passes)
        self._usage.allowed = self._usage.rows + _Rationed.allowed
        if len(self.iterates) == _FIRST_MEASURED:
            self._started = time.monotonic()

    def _has_seen_enough(self) -> bool:
        count, x = len(self.iterates), self.iterates[-1]
        if count >= self._iterations or not np.isfinite(x).all():
            return True
        return count % _FIRST_MEASURED == 0 and (
            not SOLVED < self._case.error_left(x) < _LOST or time.monotonic() - self._started > _MOST_SECONDS
        )


def own_generators(solver: Solver, case: Case) -> list[str]:
    """Return the names of the local variables of `solver.iterate` that hold a random generator other than `rng`."""
    rng = np.random.default_rng(0)
    with suppress(Exception), own_imports(type(solver)), np.errstate(all="ignore"):
        run: Any = solver.iterate(case.problem(), rng)
        next(run)
        return [name for name, it in run.gi_frame.f_locals.items() if isinstance(it, _GENERATORS) and it is not rng]
    return []


def _changed(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    return [name for name, digest in after.items() if before.get(name) != digest]


def _shared_generators() -> dict[str, Any]:
    state: Any = np.random.get_state()  # noqa: NPY002
    return {"np.random": (state[1].tobytes(), *state[2:]), "random": random.getstate()}


def _kept(solver: Solver) -> dict[str, Any]:
    """Return a digest, by name, of each value that outlives a call: in the solver, its classes and their modules."""
    places = [("self.", vars(solver)), ("self.", solver.__pydantic_private__ or {})]
    for kind in type(solver).__mro__:
        if issubclass(kind, Solver) and not kind.__module__.startswith("arssn_bench."):
            methods = [it for it in vars(kind).values() if inspect.isfunction(it) and it.__module__ == kind.__module__]
            places += [(f"{kind.__name__}.", dict(vars(kind))), *(("", it.__globals__) for it in methods[:1])]
    return {
        prefix + name: _digest(value)
        for prefix, values in places
        for name, value in values.items()
        if not name.startswith(("__", "_abc_")) and not inspect.ismodule(value)
        if not callable(value) or hasattr(value, "cache_info")
    }


def _digest(value: Any) -> Any:
    if hasattr(value, "cache_info"):
        return value.cache_info().currsize
    try:
        return joblib.hash(value)
    except Exception:  # it can't be pickled
        return id(value)
