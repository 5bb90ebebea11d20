"""How the curves of one figure are told apart, and the legend that explains it."""

from collections.abc import Sequence
from dataclasses import replace

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Curve, grouped
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.plots import palette, style
from arssn_bench.reporting.plots.palette import Look
from arssn_bench.reporting.plots.sheet import LegendEntries

# With more curves than this, the legend explains methods and line styles apart.
_MOST_ENTRIES = 12
# Past this many methods at one and the same |S|, a note gives it once.
_MOST_REPEATS = 2


class Key:
    """The line style shows |S| for ARSSN and RSSN, and for all if any has several. Else it tells methods apart."""

    def __init__(self, curves: Sequence[Curve], *, shows_sizes: bool = True, measure: str = "seconds") -> None:
        self._undercounted = {curve.label for curve in curves if curve.is_undercounted(measure)}
        self._looks = style.looks(curves)
        sized = [curve for curve in curves if curve.sample_size and shows_sizes]
        by_label = grouped(sized, lambda curve: curve.label)
        self._several = any(len({curve.size_text for curve in group}) > 1 for group in by_label.values())
        self._dashes = palette.dashes(sized) if sized else {}
        said_once = len({curve.size_text for curve in sized}) == 1 and len(by_label) > _MOST_REPEATS
        self._names_sizes = shows_sizes and not said_once
        self.notes = [f"|S| = {sized[0].size_text} for {notes.labels(sized)}."] if said_once else []

    def look(self, curve: Curve) -> Look:
        look = self._looks[curve.label]
        by_size = self._several or (self._dashes and curve.solver in paper.NEWTON_METHODS)
        return replace(look, dashes=self._dashes[curve.size_text]) if by_size else look

    def name(self, curve: Curve) -> str:
        return (curve.name if self._names_sizes else curve.label) + self._caveat(curve)

    def _caveat(self, curve: Curve) -> str:
        """In the legend, since the notes may be left off."""
        return " (lower bound)" if curve.label in self._undercounted else ""

    def entries(self, curves: Sequence[Curve]) -> dict[str, Look]:
        """One for each name."""
        groups = grouped(curves, lambda curve: curve.label).values()
        return {self.name(c): self.look(c) for group in groups for c in sorted(group, key=lambda c: c.sample_size or 0)}

    def legend(self, curves: Sequence[Curve]) -> LegendEntries:
        entries = self.entries(curves)
        if self._several and len(entries) > _MOST_ENTRIES:
            entries = {c.label + self._caveat(c): replace(self._looks[c.label], dashes=()) for c in curves}
            entries |= {
                f"|S| = {size}": Look(style.GREY, "", on_off) for size, on_off in reversed(self._dashes.items()) if size
            }
        return [(style.handle(look, look.dashes), style.plain(name)) for name, look in entries.items()]
