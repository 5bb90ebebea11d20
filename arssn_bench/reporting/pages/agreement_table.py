"""The table that opens the report: the authors' ratios beside ours."""

from collections.abc import Sequence

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import grouped
from arssn_bench.reporting.analysis.doubt import rests_on_one_run
from arssn_bench.reporting.analysis.effort import Interval
from arssn_bench.reporting.analysis.wording import error_text, listed
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.agreement import BASELINES, Agreement, Outcome, agreement_tally, number_and_bound
from arssn_bench.reporting.claims.thresholds import LEVEL
from arssn_bench.reporting.pages import one_seed
from arssn_bench.reporting.pages.tables import Best, Table
from arssn_bench.results import journal

_MARKS = {Outcome.AGREE: "✓", Outcome.DISAGREE: "✗", Outcome.TOO_CLOSE: "?", Outcome.INCONCLUSIVE: "??"}
_SIGNS = {"lower": ">\N{NO-BREAK SPACE}", "upper": "<\N{NO-BREAK SPACE}", "": ""}


class _Ours(str):
    """A cell with our ratio, which the page colours by its outcome."""

    outcome: Outcome


class _Disagreeing(_Ours, Best):
    """A cell with our ratio that is also set in bold."""


def agreement_table(found: Sequence[Agreement]) -> Table | None:
    """Return the table of the authors' ratios and ours, with a row for each panel, or None if we measured no ratio.

    The table's first note says how to read a cell.
    """
    rows = []
    for subject, own in grouped(found, lambda one: one.subject).items():
        name = subject.dataset.title + ("" if subject.dataset.paper_data else f" for {subject.paper_dataset}")
        name += ", our scaled α" * (own[0].alpha == "scaled")
        for lambda_text, panel in grouped(own, lambda one: one.lambda_text).items():
            cells = [
                cell for one in panel for cell in (_ratio_text(one.theirs.typical) + _at_error(one), _our_cell(one))
            ]
            rows.append([name, lambda_text, *cells])
    if not (title := agreement_tally(found)):
        return None
    headers = ["data", "λ", *["theirs", "ours"] * len(BASELINES)]
    groups = ["", "", *(solver.upper() for solver in BASELINES for _ in range(2))]
    return Table(title, headers, rows, _notes(found), names=2, groups=groups)


def _our_cell(one: Agreement) -> _Ours:
    text = str(Outcome.NOT_RUN)
    if one.ours:
        text = _ratio_text(one.ours.typical) + one_seed.MARK * rests_on_one_run(one.ours.curves)
        text += f"\N{NO-BREAK SPACE}{_MARKS[one.outcome]}{_at_error(one)}"
    cell = (_Disagreeing if one.outcome == Outcome.DISAGREE else _Ours)(text)
    cell.outcome = one.outcome
    return cell


def _at_error(one: Agreement) -> str:
    return f" at {error_text(one.error)}" * (one.error > journal.TARGET)


def _ratio_text(ratio: Interval) -> str:
    """Format a ratio with two digits, or with three where two would hide whether it counts as level with ARSSN."""
    number, bound = number_and_bound(ratio)
    if number is None:
        return "unknown"
    digits = 3 if f"{number:.2g}" in (f"{LEVEL:.2g}", f"{1 / LEVEL:.2g}") else 2
    return _SIGNS[bound] + (f"{number:.0f}" if number >= 9.95 else f"{number:#.{digits}g}")


def _notes(found: Sequence[Agreement]) -> list[str]:
    measured = [one for one in found if one.ours]
    others = dict.fromkeys(one.subject.dataset for one in found if not one.subject.dataset.paper_data)
    marks = ", ".join(f"{mark} {outcome}" for outcome, mark in _MARKS.items() if outcome in {o.outcome for o in found})
    reading = f"A ratio is a method's seconds to an error of {error_text(journal.TARGET)} over ARSSN's"
    reading += f", so above 1 ARSSN is faster ({marks}). Their seconds are another machine's"
    if others:
        all_other = all(one.subject.dataset in others for one in found)
        reading += ", and ours are on other data" + ("" if all_other else " where a row says “for”")
    remarks = [
        f"{reading}.",
        "RSSN is ARSSN with no momentum and with uniform sampling, AGD is accelerated gradient descent, and SVRG is "
        "stochastic variance-reduced gradient.",
        f"ARSSN is ahead above {LEVEL}, behind below 1/{LEVEL}, and otherwise level. We agree if we find the same one "
        "of the three. Ours is a ratio of medians, and is too close to call if another run might cross a border.",
        "RSSN meets ARSSN at the same |S|, and AGD and SVRG meet it at the better of the authors' two sizes. "
        "> and < mark a bound, where a curve was stopped short.",
    ]
    if any(one.error > journal.TARGET for one in measured):
        remarks[-1] += " Where our runs did not decide a ratio, both sides are taken at a larger error."
    if any(one.ours and rests_on_one_run(one.ours.curves) for one in measured):
        remarks.append(one_seed.NOTE)
    if lacking := listed(one.subject.name for one in measured if one.lacks_a_size):
        remarks.append(f"On {lacking}, some panels have ARSSN at only one of those sizes, which may understate it.")
    svrg = notes.svrg_notes(curve for one in measured if one.ours for curve in one.ours.curves)
    remarks += [f"Our {note}" for note in svrg]
    remarks.append(f"Their curves: {journal.CREDIT}. They were timed on {journal.MACHINE}.")
    return remarks + paper.data_notes(others)
