"""What is special about drawing the authors' curves: where a line ends, and what a reader must be told."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from arssn_bench.reporting.analysis.bands import OFF_SCALE, Band, band
from arssn_bench.reporting.analysis.curves import Curve, Instance
from arssn_bench.reporting.analysis.wording import error_text
from arssn_bench.results import journal


def is_authors(instance: Instance) -> bool:
    return instance.dataset.data_hash == journal.NAME


def band_down_to(curve: Curve, measure: str, error: float) -> Band | None:
    """Return one of the authors' lines up to where it first crosses `error`. They drew on, into rounding noise."""
    whole = band(replace(curve, floor=1 / OFF_SCALE), measure)
    if whole is None or not (past := int(np.argmax(whole.median <= error))):
        return whole
    crossing = np.interp(-np.log(error), -np.log(whole.median[past - 1 : past + 1]), whole.x[past - 1 : past + 1])
    heights = np.append(whole.median[:past], error)
    x = np.append(whole.x[:past], crossing)
    return replace(whole, x=x, median=heights, low=heights, high=heights, known=len(x))


def credit_notes(instances: Iterable[Instance], measure: str, lowest: float | None = None) -> list[str]:
    """Return the credit for any of the authors' curves among `instances`. `lowest` is where their lines are cut."""
    if not any(map(is_authors, instances)):
        return []
    found = [f"The authors' curves are from {journal.CREDIT}."]
    if lowest:
        reason = "below which they are rounding noise" if lowest <= journal.NOISE else "where ours stop"
        found.append(f"They are cut at {error_text(lowest)}, {reason}.")
    return found + [f"Their seconds are another machine's: {journal.MACHINE}."] * (measure == "seconds")
