"""The config that `compare` stands in for."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from arssn_bench import datasets
from arssn_bench.datasets import Progress
from arssn_bench.experiment.config.loading import Config, dataset_entry, load_config
from arssn_bench.files import slug
from arssn_bench.problems.objective import find_objective
from arssn_bench.solvers.interface import Shape
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.outside.scikit_learn import NewtonCholesky
from arssn_bench.solvers.registry import BUILT_IN

_FIELD = ("arssn-auto", "arssn", "rssn", "agd", "svrg", "lbfgs", "newton-cg", "newton-cholesky")
_IF_INSTALLED = ("liblinear-primal", "liblinear-dual")
# Past this, one of newton-cholesky's iterations can outlast a whole quick comparison.
_LARGEST_QUICK_FACTOR = 3000

_logger = logging.getLogger("arssn_bench")


def comparison_config(
    data: str, options: dict[str, Any], solvers: Sequence[str], settings: dict[str, Any], progress: Progress
) -> Config:
    """`options` describe the data set, and `settings` are the config's other keys."""
    entry = dataset_entry(data, options)
    name = f"compare-{slug(Path(entry['name']).stem.lower())}"
    objective = find_objective(settings["problem"], intercept=settings["intercept"])
    settings = settings | {"lambda": settings["lambda"] or objective.loss.usual_lambda}
    config = load_config({"datasets": [entry], "solvers": list(solvers) or list(_FIELD), **settings}, name=name)
    dataset = datasets.load(config.datasets[0], labels=objective.loss.labels, progress=progress)
    if solvers:
        return config
    field = _default_solvers(Shape.of(dataset.matrix).under(objective))
    return load_config(config.document.values | {"solvers": field}, name=name)


def _default_solvers(shape: Shape) -> list[str]:
    def can_race(name: str) -> bool:
        solver = BUILT_IN[name]
        if issubclass(solver, RestartedSolver) and solver.installed_release() is None:
            return False
        if solver is NewtonCholesky and NewtonCholesky.factor_side(shape) > _LARGEST_QUICK_FACTOR:
            return False
        if solver.origin == "outside" and (obstacle := solver().obstacle(shape)):
            _logger.warning("%s is left out: %s", solver.label, obstacle)
            return False
        return True

    return list(filter(can_race, _FIELD + _IF_INSTALLED))
