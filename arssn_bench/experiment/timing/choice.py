"""The parameter values that tuning chose on the first seed, and the rule by which other seeds can overturn them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

_MOST_WORK = 2  # that another seed may need, as a multiple of the first seed's

Values = dict[str, Any]


@dataclass(frozen=True)
class Choice:
    values: Values
    pilots: list[dict[str, Any]]  # every candidate, with how far it came
    safer: list[Values] = field(default_factory=list)  # to fall back on, the nearest first
    given_up: list[dict[str, Any]] = field(default_factory=list)  # earlier `values`, each with the `cause`

    def giving_way(self, cause: str) -> "Choice":
        """Return a choice of the next safer values, which must exist, noting `cause` as why these were given up."""
        given_up = [*self.given_up, {"values": self.values, "cause": cause}]
        return replace(self, values=self.safer[0], safer=self.safer[1:], given_up=given_up)

    @property
    def values_given_up(self) -> dict[str, list[Any]]:
        """The values that were chosen earlier and then given up, for each parameter whose value has changed."""
        earlier = {name: [one["values"][name] for one in self.given_up] for name in self.values}
        return {name: values for name, values in earlier.items() if any(one != self.values[name] for one in values)}


class SeedOutcome(NamedTuple):
    seed: int
    status: str
    iterations: int  # work is compared in iterations, not seconds, so that timing noise changes no choice


def objection(first: SeedOutcome, others: Sequence[SeedOutcome]) -> str | None:
    """Say how the values that were tuned on the first seed failed on another, if they did."""
    for other in others if first.status != "diverged" else ():
        if other.status == "diverged":
            return f"seed {other.seed} diverged"
        if first.status == "converged" and other.iterations > _MOST_WORK * first.iterations:
            return f"seed {other.seed} needed over twice the work of seed {first.seed}"
    return None
