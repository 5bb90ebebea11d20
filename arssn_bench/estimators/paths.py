"""Fits along a path of rising C, each of which starts from a guess that the earlier ones give."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from arssn_bench.estimators.fitting import Fit

_FITS_TO_EXTRAPOLATE = 3

Path = dict[float, Fit]  # by rising C


def extrapolation(earlier: Iterable[float], C: float) -> dict[float, float]:
    """Return the share of each of the last fits in a guess at the fit at C, by a polynomial in log C through them.

    Far beyond them the polynomial would be wild, so it goes one step at most.
    """
    known = dict(list({math.log(c): c for c in earlier}.items())[-_FITS_TO_EXTRAPOLATE:])
    step = min((later - first for first, later in pairwise(known)), default=math.inf)
    place = min(math.log(C), max(known, default=0) + step)
    return {
        c: math.prod((place - other) / (own - other) for other in known if other != own) for own, c in known.items()
    }


def guess(fits: Path, C: float, guide: Path | None) -> Fit | None:
    """Guess the fit at C. Another fold's path bends in much the same way, so the error on that `guide` is taken off."""
    terms = [(1.0, guide[C])] if guide else []
    for c, share in extrapolation(fits, C).items():
        terms += [(share, fits[c]), (-share, guide[c])] if guide else [(share, fits[c])]
    coefficients: Any = sum(share * fit.coefficients for share, fit in terms)
    return Fit(coefficients, sum(share * fit.intercept for share, fit in terms)) if terms else None
