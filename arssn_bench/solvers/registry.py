"""Finding a solver by the name that a config gives it."""

from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from arssn_bench.errors import InputError, suggestion
from arssn_bench.solvers.agd import Agd
from arssn_bench.solvers.arssn import Arssn, Rssn
from arssn_bench.solvers.auto import ArssnAuto
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.katyusha import Katyusha
from arssn_bench.solvers.outside.cyanure import Cyanure
from arssn_bench.solvers.outside.lbfgs import Lbfgs
from arssn_bench.solvers.outside.liblinear import LiblinearDual, LiblinearPrimal
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.outside.scikit_learn import NewtonCg, NewtonCholesky, Saga
from arssn_bench.solvers.svrg import Svrg
from arssn_bench.solvers.user_code import SolverFile, checked_solver, source_digest

ENTRY_POINT_GROUP = "arssn_bench.solvers"

BUILT_IN: dict[str, type[Solver]] = {
    "arssn": Arssn,
    "rssn": Rssn,
    "agd": Agd,
    "svrg": Svrg,
    "katyusha": Katyusha,
    "arssn-auto": ArssnAuto,
    "lbfgs": Lbfgs,
    "newton-cg": NewtonCg,
    "newton-cholesky": NewtonCholesky,
    "saga": Saga,
    "liblinear-primal": LiblinearPrimal,
    "liblinear-dual": LiblinearDual,
    "cyanure": Cyanure,
}
_OTHER_SPELLINGS = {"l-bfgs": "lbfgs", "l-bfgs-b": "lbfgs", "liblinear": "liblinear-primal"}


@dataclass(frozen=True)
class Method:
    """A solver class, in a form that can be sent to a worker."""

    name: str
    fingerprint: str  # changes when the code does, which makes stored runs stale
    source: type[Solver] | SolverFile

    @property
    def solver_class(self) -> type[Solver]:
        return self.source.load() if isinstance(self.source, SolverFile) else self.source

    @property
    def label(self) -> str:
        """A subclass does not inherit its parent's label, which would pass it off as that method."""
        return str(vars(self.solver_class).get("label") or self.solver_class.__name__)

    @property
    def origin(self) -> str:
        return self.solver_class.origin if self.solver_class in BUILT_IN.values() else "user"

    @property
    def counts_passes(self) -> bool:
        """Whether passes measure its work. A user's solver may spend its time outside our kernels."""
        return self.origin != "user"

    @property
    def takes_sample_size(self) -> bool:
        return "sample_size" in self.solver_class.model_fields


def plain_name(text: str) -> str:
    name = "-".join(text.lower().replace("_", " ").split())
    return _OTHER_SPELLINGS.get(name, name)


def find_method(wanted: str | type[Solver], folder: Path) -> Method:
    """`wanted` is a built-in name, an entry point's name, `file.py:Class` relative to `folder`, or a class."""
    if isinstance(wanted, type):
        names = [name for name, solver in BUILT_IN.items() if solver is wanted]
        if not names:
            return Method(wanted.__name__, source_digest(checked_solver(wanted, wanted.__name__)), wanted)
        wanted = names[0]
    file, _, class_name = wanted.strip().rpartition(":")
    if file.endswith(".py"):
        source = SolverFile.read(folder / Path(file).expanduser(), class_name)
        return Method(f"{Path(file).name}:{class_name}", source.fingerprint, source)
    if class_name.endswith(".py"):
        raise InputError(f"name the class too, as in '{wanted}:MySolver'")
    name = plain_name(wanted)
    if name in BUILT_IN:
        return Method(name, _built_in_fingerprint(name), BUILT_IN[name])
    registered = {plain_name(point.name): point for point in entry_points(group=ENTRY_POINT_GROUP)}
    if name in registered:
        return _from_entry_point(name, registered[name])
    raise InputError(f"unknown solver '{wanted}'. {suggestion(name, [*BUILT_IN, *registered])}")


def _built_in_fingerprint(name: str) -> str:
    solver = BUILT_IN[name]
    if not issubclass(solver, RestartedSolver):
        return str(solver.version)
    release = solver.installed_release()
    if release is None:
        raise InputError(
            f"the solver '{name}' is in the extra 'peers'. Install it with `pip install {solver.distribution}`, "
            "or in a checkout with `pip install '.[peers]'`"
        )
    return f"{solver.version} {release}"


def _from_entry_point(name: str, point: EntryPoint) -> Method:
    try:
        loaded = point.load()
    except Exception as error:
        raise InputError(
            f"the solver '{name}' ({point.value}) failed to load: {type(error).__name__}: {error}"
        ) from error
    solver = checked_solver(loaded, point.value)
    return Method(name, f"{point.dist.version if point.dist else ''} {source_digest(solver)}", solver)
