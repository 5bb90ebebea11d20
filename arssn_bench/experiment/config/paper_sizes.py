"""What `sample_size: paper` means: the sizes that the authors plotted, which differ from panel to panel."""

import math

from arssn_bench import datasets
from arssn_bench.datasets import DatasetSpec
from arssn_bench.experiment.config.quantities import lambda_value
from arssn_bench.results import journal

_LAMBDAS = "1/n", "0.1/n", "0.01/n", "1"  # of the authors' panels
_SOME_ROWS = 1000, 7777  # two formulas for λ that agree at both are taken to be the same


def paper_sizes(problem: str, spec: DatasetSpec, lambda_text: str, solver: str) -> list[str]:
    """List a solver's sizes in the authors' panels for a data set and a λ. Any solver but RSSN gets those of ARSSN.

    A set that stands for several of theirs gets the sizes of all. Raises ValueError if they have no such panel.
    """
    if not (names := datasets.paper_sets(spec)):
        raise ValueError(
            f"{spec.name} is not one of the paper's data sets, so `paper` gives it no sample sizes. Name the set that "
            "it is like, as in `stands_for: gisette`, or write the sizes, as in [1%, 5%]"
        )
    theirs, plotted = paper_lambda(lambda_text), "rssn" if solver == "rssn" else "arssn"
    sizes = {size for name in names for size in journal.sample_sizes(problem, name, theirs, plotted)}
    if not sizes:
        raise ValueError(
            f"the paper has no panel of {problem} on {' or '.join(names)} at λ = {lambda_text}, so `paper` gives no "
            "sample sizes there. Write the sizes, as in [1%, 5%]"
        )
    return sorted(sizes, key=lambda size: float(size.removesuffix("%")))


def paper_lambda(text: str) -> str:
    """Return λ in the authors' spelling if it is one of theirs, as 1/(10n) is their 0.1/n, and otherwise as it is."""

    def is_same(other: str) -> bool:
        try:
            return all(math.isclose(lambda_value(text, rows), lambda_value(other, rows)) for rows in _SOME_ROWS)
        except ValueError:
            return False

    return next(filter(is_same, _LAMBDAS), text)
