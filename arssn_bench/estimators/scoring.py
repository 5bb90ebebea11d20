"""How cross-validation scores a fold, and which of a call's metadata go to the splitter and to the scorer."""

import copy
import inspect
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, get_routing_for_object, process_routing


class Metadata(NamedTuple):
    for_splitter: dict[str, Any]
    for_scorer: dict[str, Any]


def knowing_classes(scorer: Any, classes: NDArray) -> Any:
    """Return the scorer as scikit-learn's `LogisticRegressionCV` amends it, except that the user's settings stay.

    A fold may lack a class, so the metric is told them all. Of two classes the second is positive, not the label 1.
    """
    takes, known = _metric_arguments(scorer), {}
    if "labels" in takes:
        known["labels"] = classes
    # Where a metric takes no labels, as average precision does not, scikit-learn leaves a class 1 positive.
    if "pos_label" in takes and len(classes) == 2 and ("labels" in takes or 1 not in classes.tolist()):
        known["pos_label"] = classes[1]
    if known:
        scorer = copy.copy(scorer)
        scorer._kwargs = known | scorer._kwargs
    return scorer


def _metric_arguments(scorer: Any) -> list[str]:
    """Return the names that the metric inside a scorer from `make_scorer` takes, and none for any other scorer.

    scikit-learn has no public way to that metric or to its settings. Should it rename them, scorers are used unamended.
    """
    is_open = hasattr(scorer, "_score_func") and hasattr(scorer, "_kwargs")
    return list(inspect.signature(scorer._score_func).parameters) if is_open else []


def on_rows(value: Any, rows: NDArray, count: int) -> Any:
    """Return those rows of a piece of metadata if it has one for each of `count`, and otherwise all of it."""
    if isinstance(value, list | tuple):
        return [value[row] for row in rows] if len(value) == count else value
    if np.shape(value)[:1] != (count,):
        return value
    if hasattr(value, "iloc"):
        return value.iloc[rows]
    return value.tocsr()[rows] if scipy.sparse.issparse(value) else value[rows]


def accuracy(model: Any, matrix: Any, labels: NDArray, sample_weight: NDArray | None = None) -> float:
    """Return the weighted share of rows whose class the model predicts correctly.

    scikit-learn's scorer checks its arguments at each call, which on small data takes half as long as the fit.
    """
    predicted = model._likeliest(matrix @ model.coef_.T + model.intercept_)
    return float(np.average(predicted == labels, weights=sample_weight))


def router(estimator: Any, splitter: Any, scorer: Any) -> MetadataRouter:
    """Return the routes by which metadata reaches the splitter and the scorer.

    A scorer that can take the rows' weights gets them unless it declines, as is the case with routing off.
    """
    request = get_routing_for_object(scorer)
    # In scikit-learn 1.7, a scorer's request does not list what its metric takes.
    takes = _metric_arguments(scorer)
    if hasattr(request, "score") and (dict.fromkeys(takes) | request.score.requests).get("sample_weight", 0) is None:
        request.score.add_request(param="sample_weight", alias=True)
    to_scorer = MethodMapping().add(caller="fit", callee="score").add(caller="score", callee="score")
    return (
        MetadataRouter(owner=type(estimator).__name__)
        .add_self_request(estimator)
        .add(splitter=splitter, method_mapping=MethodMapping().add(caller="fit", callee="split"))
        .add(scorer=request, method_mapping=to_scorer)
    )


def routed(estimator: Any, method: str, **metadata: Any) -> Metadata:
    """Divide a call's metadata between the splitter and the scorer.

    With scikit-learn's routing off, `groups` goes to the splitter and `sample_weight` to the scorer.
    """
    given = {name: value for name, value in metadata.items() if value is not None}
    if given and get_config()["enable_metadata_routing"]:
        routes = process_routing(estimator, method, **given)
        return Metadata(routes["splitter"].get("split", {}), routes["scorer"]["score"])
    for_splitter = {"groups": given.pop("groups")} if method == "fit" and "groups" in given else {}
    if unknown := sorted(given.keys() - {"sample_weight"}):
        raise ValueError(f"{method} takes {unknown} only after sklearn.set_config(enable_metadata_routing=True)")
    return Metadata(for_splitter, given)
