"""This module makes a config from the flags of `arssn-bench compare`."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from arssn_bench import datasets
from arssn_bench.datasets import Progress
from arssn_bench.experiment.config.loading import Config, dataset_entry, load_config
from arssn_bench.experiment.config.quantities import l1_value, lambda_value
from arssn_bench.files import slug
from arssn_bench.problems.objective import find_objective
from arssn_bench.problems.penalty import Strengths
from arssn_bench.solvers.interface import Shape, refusal
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.outside.scikit_learn import NewtonCholesky
from arssn_bench.solvers.registry import BUILT_IN

_FIELD = ("arssn-auto", "arssn", "rssn", "agd", "svrg")
_SMOOTH = ("lbfgs", "newton-cg", "newton-cholesky")
_LIBLINEAR = ("liblinear-primal", "liblinear-dual")
# Past this, one of newton-cholesky's iterations can outlast a whole quick comparison.
_LARGEST_QUICK_FACTOR = 3000

_logger = logging.getLogger("arssn_bench")


def comparison_config(
    data: str, options: dict[str, Any], solvers: Sequence[str], settings: dict[str, Any], progress: Progress
) -> Config:
    """Return the config of a race on one data set, with the usual solvers if `solvers` is empty.

    `options` describe the data set, and `settings` are the config's other keys.
    """
    entry = dataset_entry(data, options)
    name = f"compare-{slug(Path(entry['name']).stem.lower())}"
    objective = find_objective(settings["problem"], intercept=settings["intercept"])
    settings = settings | {"lambda": settings["lambda"] or ("0" if settings.get("l1") else objective.loss.usual_lambda)}
    config = load_config({"datasets": [entry], "solvers": list(solvers) or list(_FIELD), **settings}, name=name)
    dataset = datasets.load(config.datasets[0], labels=objective.loss.labels, progress=progress)
    if solvers:
        return config
    data_shape, rows = Shape.of(dataset.matrix, objective.loss.count_scores(dataset.labels)), len(dataset.labels)
    strengths = (Strengths(lambda_value(lam, rows), l1_value(l1, rows, None)) for lam, l1 in config.settings.penalties)
    field = _default_solvers([data_shape.under(objective, one) for one in strengths])
    return load_config(config.document.values | {"solvers": field}, name=name)


def _default_solvers(shapes: list[Shape]) -> list[str]:
    """List the usual solvers that are installed, and can take the problem under each of its penalties."""

    def can_race(name: str) -> bool:
        solver = BUILT_IN[name]
        if issubclass(solver, RestartedSolver) and solver.installed_release() is None:
            return False
        if solver is NewtonCholesky and NewtonCholesky.factor_side(shapes[0]) > _LARGEST_QUICK_FACTOR:
            return False
        if solver.origin == "outside" and (cause := next(filter(None, (refusal(solver(), it) for it in shapes)), None)):
            _logger.warning("%s is left out: %s", solver.label, cause)
            return False
        return True

    if any(shape.l1 for shape in shapes):
        library = "coordinate-descent" if shapes[0].problem == "ridge" else "saga"
        return list(filter(can_race, (*_FIELD, "agd-restart", library, "liblinear-primal", "skglm")))
    return list(filter(can_race, _FIELD + _SMOOTH + _LIBLINEAR * (shapes[0].scores == 1)))
