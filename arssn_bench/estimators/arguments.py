"""What scikit-learn's constructor arguments mean here. Each is ignored, honoured, or refused by its name."""

import inspect
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from sklearn.utils import check_scalar

LOGISTIC_SOLVERS = "lbfgs", "liblinear", "newton-cg", "newton-cholesky", "sag", "saga"
RIDGE_SOLVERS = "auto", "cholesky", "lbfgs", "lsqr", "sag", "saga", "sparse_cg", "svd"

# scikit-learn's defaults for arguments that it is removing, or whose defaults it is changing.
DEPRECATED, CHANGING = "deprecated", "warn"

_Class = TypeVar("_Class", bound=type)


def with_defaults_on_class(estimator: _Class) -> _Class:
    """Put each argument's default on the class, where a pickle from a release that lacked the argument finds it."""
    for name, parameter in inspect.signature(estimator).parameters.items():
        setattr(estimator, name, parameter.default)
    return estimator


def is_unset(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value == CHANGING)


def check_choice(value: Any, name: str, choices: Collection[str | None]) -> None:
    if not (isinstance(value, str | None) and value in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_flag(value: Any, name: str) -> None:
    """Raise `ValueError` unless the value is true or false. Any text would count as true, even "False"."""
    if not (isinstance(value, Integral | np.bool_) and value in (0, 1)):
        raise ValueError(f"{name} must be True or False, not {value!r}")


def check_strength(value: float, name: str) -> None:
    """Raise unless the value is positive and finite. With no penalty, F may have no minimum, or many."""
    check_scalar(value, name, Real, min_val=0, max_val=np.inf, include_boundaries="neither")
    if np.isnan(value):
        raise ValueError(f"{name} is NaN")


def l1_shares(penalty: Any, ratios: Any, name: str) -> list[float]:
    """Return the L1 term's share of the penalty for each of `ratios`, which may be None. `name` is their argument's.

    As in scikit-learn, a `penalty` of "l1" or "l2" overrules them.
    """
    if penalty is None:
        raise ValueError("penalty=None is not supported, since a fit needs a penalty. A large C gives a weak one")
    check_choice(penalty, "penalty", ("l1", "l2", "elasticnet", DEPRECATED))
    if ratios is None and penalty == "elasticnet":
        raise ValueError(f"penalty='elasticnet' needs {name}")
    shares = [0.0] if ratios is None else list(ratios)
    for share in shares:
        if not (isinstance(share, Real) and 0 <= float(share) <= 1):
            raise ValueError(f"{name} must be from 0 to 1, not {share!r}")
    if penalty not in ("l1", "l2"):
        return [float(share) for share in shares]
    fixed = float(penalty == "l1")
    if any(share not in (0, fixed) for share in shares):
        warnings.warn(f"{name} is ignored, since penalty={penalty!r}. Leave penalty out to use it", stacklevel=3)
    return [fixed] * len(shares)


def check_classes(count: int, solver: str, multi_class: str, has_l1: bool) -> None:
    """Raise if, for that many classes, scikit-learn would fit a model that we don't have."""
    one_each = "Wrap the estimator in OneVsRestClassifier to fit each class against the rest"
    if count == 2:
        if multi_class == "multinomial":
            raise ValueError("multi_class='multinomial' is not supported for two classes. Leave it out")
    elif has_l1:
        raise ValueError(
            f"an L1 term, from l1_ratio, l1_ratios or penalty, needs two classes, and the data has {count}. {one_each}"
        )
    elif multi_class == "ovr":
        raise ValueError(f"multi_class='ovr' is not supported for {count} classes. {one_each}")
    elif solver == "liblinear":
        raise ValueError(f"solver='liblinear' has no multinomial model, and the data has {count} classes. {one_each}")
