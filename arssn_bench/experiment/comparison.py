"""The config that `compare` stands in for."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from arssn_bench import datasets
from arssn_bench.experiment.config import Config, load_config
from arssn_bench.experiment.document import Document
from arssn_bench.experiment.runner import Progress
from arssn_bench.experiment.settings import validated
from arssn_bench.files import slug
from arssn_bench.solvers.interface import Shape
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.registry import BUILT_IN

_FIELD = ("arssn-auto", "arssn", "rssn", "agd", "svrg", "lbfgs", "newton-cg", "newton-cholesky")
_IF_INSTALLED = ("liblinear-primal", "liblinear-dual")
# Past this, one of newton-cholesky's iterations can outlast a whole quick comparison.
_MOST_FEATURES_TO_FACTOR = 3000


def comparison_config(
    data: str, options: dict[str, Any], solvers: Sequence[str], settings: dict[str, Any], progress: Progress
) -> Config:
    """`options` describe the data set, and `settings` are the config's other keys."""
    origin = Document("compare")
    given = {key: value for key, value in options.items() if value is not None}
    entry = datasets.spec_for(data).model_dump(exclude_defaults=True) | given
    spec = validated(datasets.DatasetSpec, entry, origin)
    dataset = datasets.load(spec, regression=settings["problem"] == "ridge", progress=progress)
    chosen = list(solvers) or _default_solvers(Shape.of(dataset.matrix))
    name = f"compare-{slug(Path(spec.name).stem.lower())}"
    return load_config({"datasets": [entry], "solvers": chosen, **settings}, name=name)


def _default_solvers(shape: Shape) -> list[str]:
    def is_installed(name: str) -> bool:
        solver = BUILT_IN[name]
        return issubclass(solver, RestartedSolver) and solver.installed_release() is not None

    field = [name for name in _FIELD if name != "newton-cholesky" or shape.features <= _MOST_FEATURES_TO_FACTOR]
    return field + list(filter(is_installed, _IF_INSTALLED))
