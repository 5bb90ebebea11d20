"""Finding a solver by the name that a config gives it."""

import inspect
import uuid
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from pkgutil import resolve_name

from arssn_bench.errors import InputError, suggestion
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.user_code import ClassFile, checked_subclass, describe_failure, package_digest, plain_name

ENTRY_POINT_GROUP = "arssn_bench.solvers"

_PLACES = {
    "arssn": "paper.arssn:Arssn",
    "rssn": "paper.arssn:Rssn",
    "agd": "first_order.agd:Agd",
    "svrg": "first_order.svrg:Svrg",
    "katyusha": "first_order.katyusha:Katyusha",
    "agd-restart": "first_order.agd_restart:AgdRestart",
    "svrg-importance": "first_order.svrg_importance:SvrgImportance",
    "ssn-cg": "second_order.ssn_cg:SsnCg",
    "newton-sketch": "second_order.newton_sketch:NewtonSketch",
    "newsamp": "second_order.newsamp:NewSamp",
    "lissa": "second_order.lissa:Lissa",
    "hessian-averaging": "second_order.hessian_averaging:HessianAveraging",
    "svrn": "second_order.svrn:Svrn",
    "sketchy-saga": "second_order.sketchy_saga:SketchySaga",
    "arssn-auto": "auto:ArssnAuto",
    "lbfgs": "outside.lbfgs:Lbfgs",
    "newton-cg": "outside.scikit_learn:NewtonCg",
    "newton-cholesky": "outside.scikit_learn:NewtonCholesky",
    "saga": "outside.scikit_learn:Saga",
    "liblinear-primal": "outside.liblinear:LiblinearPrimal",
    "liblinear-dual": "outside.liblinear:LiblinearDual",
    "coordinate-descent": "outside.scikit_learn:CoordinateDescent",
    "skglm": "outside.skglm:Skglm",
    "cyanure": "outside.cyanure:Cyanure",
    "glum": "outside.glum:Glum",
    "snapml-primal": "outside.snap_ml:SnapMlPrimal",
    "snapml-dual": "outside.snap_ml:SnapMlDual",
}
BUILT_IN: dict[str, type[Solver]] = {name: resolve_name(f"{__package__}.{place}") for name, place in _PLACES.items()}
_ENTRY_KEYS = ("name", "label", "datasets")
_OTHER_SPELLINGS = {"l-bfgs": "lbfgs", "l-bfgs-b": "lbfgs", "liblinear": "liblinear-primal", "snapml": "snapml-dual"}


@dataclass(frozen=True)
class Method:
    """A solver class, in a form that can be sent to a worker."""

    name: str
    fingerprint: str  # changes when the code does, which makes stored runs stale
    source: type[Solver] | ClassFile[Solver]
    installed: bool = False  # a worker then uses its own copy

    @property
    def solver_class(self) -> type[Solver]:
        return self.source.load() if isinstance(self.source, ClassFile) else self.source

    @property
    def label(self) -> str:
        """Return the solver's name in legends.

        A subclass does not inherit its parent's label, which would pass it off as that method.
        """
        return str(vars(self.solver_class).get("label") or self.solver_class.__name__)

    @property
    def origin(self) -> str:
        return self.solver_class.origin if self.solver_class in BUILT_IN.values() else "user"

    @property
    def takes_sample_size(self) -> bool:
        return "sample_size" in self.solver_class.model_fields

    def is_the_same_here(self) -> bool:
        return not self.installed or find_method(self.name, Path()).fingerprint == self.fingerprint


def solver_name(text: str) -> str:
    name = plain_name(text)
    return _OTHER_SPELLINGS.get(name, name)


def find_method(wanted: str | type[Solver] | ClassFile[Solver], folder: Path) -> Method:
    """Find a solver by a built-in name, an entry point's name, `file.py:Class` relative to `folder`, or its class."""
    if isinstance(wanted, type):
        names = [name for name, solver in BUILT_IN.items() if solver is wanted]
        if not names:
            # A class in memory may differ from any file, so its stored runs are never trusted.
            return Method(wanted.__name__, uuid.uuid4().hex, checked_solver(wanted, wanted.__name__))
        wanted = names[0]
    if isinstance(wanted, Solver):
        raise InputError(f"give the class {type(wanted).__name__} and its parameters, not an instance of it")
    if isinstance(wanted, ClassFile):
        version = checked_solver(wanted.load(), wanted.name).version
        return Method(wanted.name, f"{version} {wanted.fingerprint}", wanted)
    if not isinstance(wanted, str):
        raise InputError("a solver is a name such as arssn, or file.py:Class")
    if file := ClassFile.named(wanted, folder, Solver):
        return find_method(file, folder)
    name = solver_name(wanted)
    if name in BUILT_IN:
        return Method(name, _built_in_fingerprint(name), BUILT_IN[name], installed=True)
    registered = registered_solvers()
    if name in registered:
        return _from_entry_point(name, registered[name])
    raise InputError(f"unknown solver '{wanted}'. {suggestion(name, [*BUILT_IN, *registered])}")


def checked_solver(candidate: object, name: str) -> type[Solver]:
    solver = checked_subclass(candidate, Solver, name)
    if inspect.isabstract(solver):
        raise InputError(f"{name} has no method `iterate(self, problem, rng)`")
    if taken := [key for key in _ENTRY_KEYS if key in solver.model_fields]:
        raise InputError(f"{name} can't have a parameter called '{taken[0]}', since a config uses that key itself")
    return solver


def registered_solvers() -> dict[str, EntryPoint]:
    return {solver_name(point.name): point for point in entry_points(group=ENTRY_POINT_GROUP)}


def _built_in_fingerprint(name: str) -> str:
    solver = BUILT_IN[name]
    if not issubclass(solver, RestartedSolver):
        return str(solver.version)
    release = solver.installed_release()
    if release is None:
        raise InputError(f"the solver '{name}' is in the extra 'peers'. {solver.how_to_install()}")
    return f"{solver.version} {release}"


def _from_entry_point(name: str, point: EntryPoint) -> Method:
    try:
        loaded = point.load()
    except Exception as error:
        raise InputError(f"the solver '{name}' ({point.value}) failed to load: {describe_failure(error)}") from error
    solver = checked_solver(loaded, point.value)
    release = point.dist.version if point.dist else ""
    return Method(name, f"{solver.version} {release} {package_digest(point.module, solver)}", solver, installed=True)
