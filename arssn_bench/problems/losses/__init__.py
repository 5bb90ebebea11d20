"""The built-in losses, each in a file of its own, and the names by which a config asks for them."""

from pkgutil import resolve_name

from arssn_bench.problems.losses.interface import Loss

_PLACES = {
    "logistic": "logistic:Logistic",
    "ridge": "ridge:SquaredError",
    "squared-hinge": "squared_hinge:SquaredHinge",
    "multinomial": "multinomial:Multinomial",
}
LOSSES: dict[str, type[Loss]] = {name: resolve_name(f"{__package__}.{place}") for name, place in _PLACES.items()}
ONE_SCORE_LOSSES = [name for name, loss in LOSSES.items() if loss.labels != "many"]
