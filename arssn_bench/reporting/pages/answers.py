"""What the report says first: which question it answers, the sentences that do, and the grid of claims."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Instance, grouped, place_among
from arssn_bench.reporting.analysis.effort import Interval, effort
from arssn_bench.reporting.analysis.plateaus import plateau, watched_column
from arssn_bench.reporting.analysis.ranking import Standing
from arssn_bench.reporting.analysis.wording import counted, error_text, listed
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.checks import SMALLEST_PLOTTED, Claim
from arssn_bench.reporting.claims.eligibility import alpha_of
from arssn_bench.reporting.claims.thresholds import Verdict
from arssn_bench.reporting.claims.verdicts import MISSED, VARIATIONS, Finding, tally, with_verb
from arssn_bench.reporting.pages import one_seed
from arssn_bench.reporting.pages.tables import Table

_MOST_NAMED = 3


def claim_answers(findings: Sequence[Finding]) -> list[str]:
    found = [*_on_the_paper(findings), *filter(None, [tally(findings)])]
    if overstated := [one for one in findings if one.theirs and one.theirs.verdict == Verdict.FAILS]:
        places = _places(overstated, lambda one: one.subject.paper_dataset)
        found.append(f"The sentence overstates the authors' own figure, which misses our threshold too: {places}.")
    failed = [one for one in findings if one.verdict == Verdict.FAILS and not one.is_on_the_paper]
    for loosened, group in sorted(grouped(failed, lambda one: one.loosened).items()):
        found.append(f"What fails {'only at a looser error' if loosened else 'at the target'}: {_places(group)}.")
    for name in VARIATIONS:
        # Only a reversal at the target is named.
        pairs = [(one, it) for one in findings if (it := one.beside.get(name)) and not (one.loosened or it.loosened)]
        for before, after in ((Verdict.HOLDS, Verdict.FAILS), (Verdict.FAILS, Verdict.HOLDS)):
            if turned := [
                main for main, other in pairs if (_in_our_runs(main), _in_our_runs(other)) == (before, after)
            ]:
                found.append(f"What {before}, but {after} {name}: {_places(turned)}.")
    return found


def _in_our_runs(finding: Finding) -> Verdict:
    return Verdict.FAILS if finding.verdict in MISSED else finding.verdict


def _on_the_paper(findings: Sequence[Finding]) -> Iterator[str]:
    tested = (one for one in findings if one.is_on_the_paper and one.verdict != Verdict.NOT_TESTED)
    by_dataset = grouped(tested, lambda one: one.dataset)
    if not any(one.dataset.paper_data for one in findings):
        names = listed(one.dataset.title for one in findings)
        yield f"The data is not the paper's, so these are not verdicts on the paper. They are on {names}."
    elif not by_dataset:
        yield "These runs give no verdict on the paper, which takes its own data, λ and |S|, and a fixed α."
    for dataset, group in by_dataset.items():
        alike = grouped(group, lambda one: (one.loosened, list(Verdict).index(one.verdict)))
        parts = [
            with_verb(_claims(same), len(same), same[0].verdict) + " only at a looser error" * loosened
            for (loosened, _), same in sorted(alike.items())
        ]
        yield f"On the paper's {dataset.title}: {'; '.join(parts)}."
    run = {dataset.name for dataset in by_dataset}
    if run and (missing := [name for name in paper.DATASETS if name not in run]):
        yield f"There is no verdict on the paper's {listed(missing, 'or')}."


def _claims(findings: Sequence[Finding]) -> str:
    numbers = dict.fromkeys(str(finding.claim.number) for finding in findings)
    return f"claim{'s' * (len(numbers) > 1)} {listed(numbers)}"


def _places(findings: Sequence[Finding], name: Callable[[Finding], str] = lambda one: one.subject.name) -> str:
    return "; ".join(f"{_claims(group)} on {place}" for place, group in grouped(findings, name).items())


def grid_columns(findings: Sequence[Finding]) -> list[tuple[str, str]]:
    """Return the heading of each column of the grid: the data set, and what its verdicts are about."""
    return [
        (subject.dataset.title, subject.role + ", with our scaled α" * any(one.is_on_our_variant for one in own))
        for subject, own in grouped(findings, lambda finding: finding.subject).items()
    ]


def claims_grid(findings: Sequence[Finding], *, beside: bool = False) -> dict[tuple[Claim, str], list[Finding | None]]:
    """Return a row of findings for each claim or, with `beside`, for each of its variations that was run."""
    rows = {
        (claim, name): [one.beside.get(name) if beside else one for one in row]
        for claim, row in grouped(findings, lambda finding: finding.claim).items()
        for name in (VARIATIONS if beside else [""])
    }
    return {key: cells for key, cells in rows.items() if any(cells)}


def grid_table(findings: Sequence[Finding], *, beside: bool = False) -> Table:
    """Return the grid of claims as plain text, for copying."""

    def text(one: Finding) -> str:
        ours = ", ".join(filter(None, [marked_headline(one), one.detail]))
        return ours + f"; their figure: {one.their_verdict}" * bool(one.their_verdict)

    rows = [
        [f"{claim.number}. {variation or claim.text}", *(text(one) if one else "" for one in cells)]
        for (claim, variation), cells in claims_grid(findings, beside=beside).items()
    ]
    title = "Variations that change no verdict" if beside else "Verdicts on the claims of Ye and Zhang"
    headers = ["claim", *(f"{name} ({role})" for name, role in grid_columns(findings))]
    return Table(title, headers, rows, grid_notes(findings), numeric=False)


def marked_headline(finding: Finding) -> str:
    return finding.headline + one_seed.MARK * finding.rests_on_one_seed


def grid_notes(findings: Sequence[Finding]) -> list[str]:
    found = ["One comparison that fails makes the verdict “fails”."]
    every = [one for finding in findings for one in (finding, *finding.beside.values())]
    if any(one.rests_on_one_seed for one in every):
        found.append(f"{one_seed.MARK} marks a verdict with a comparison in which a side rests on one seed.")
    if any(one.loosened for one in every):
        found.append("A verdict short of the target is weaker: the methods may rank differently at the target.")
    if any(one.their_verdict for one in findings):
        found.append(
            "“Their figure” is the same rule on the authors' curves, and “overstated” means that both fail it."
        )
    if larger := [one for one in findings if any(SMALLEST_PLOTTED in check.remark for check in one.checks)]:
        places = listed(one.subject.paper_dataset for one in larger)
        found.append(f"Where the authors plot no |S| of 1% ({places}), claim 6 is judged at their smallest.")
    found += notes.svrg_notes(curve for one in findings for check in one.checks for curve in check.curves)
    return found + paper.data_notes(dict.fromkeys(one.dataset for one in findings))


def race_answers(standings: Sequence[Standing], instances: Sequence[Instance]) -> list[str]:
    found = [*_winners(standings), *_users_solvers(standings)] or ["No problem has two solvers to compare."]
    return [*found, *_plateaus(instances)]


def variant_in_races(standings: Sequence[Standing]) -> list[str]:
    """Say so if ARSSN raced with our scaled α under a label that does not tell."""
    curves = (curve for one in standings for curve in one.entered if curve.solver == "arssn")
    scaled = [curve for curve in curves if alpha_of(curve) == "scaled" and "scaled α" not in curve.label]
    if not scaled:
        return []
    return [f"{notes.labels(scaled)} ran with α scaled to the Hessian, which is our variant of the authors' method."]


def _winners(standings: Sequence[Standing]) -> Iterator[str]:
    won = grouped(standings, lambda one: one.winner.label if one.winner else None)
    ranked = sorted(((label, wins) for label, wins in won.items() if label), key=lambda item: -len(item[1]))
    for label, wins in ranked[:_MOST_NAMED]:
        errors = listed((error_text(one.instance.tolerance()) for one in wins), "or")
        text = f"{label} was fastest to {errors} {_where(wins, standings)}."
        if followed := [one for one in wins if one.second]:
            seconds = {one.second.label for one in followed if one.second}
            subject = f"The next fastest, {seconds.pop()}," if len(seconds) == 1 else "The next fastest"
            text += f" {subject} {_took([one.lead for one in followed if one.lead])}."
        if alone := [one for one in wins if not one.second]:
            least = min((one.lead.low for one in alone if one.lead), default=None)
            text += f" On {len(alone)} of these no other got there" if followed else " No other got there"
            text += f", given at least {_factor(least)} times as long." if least else "."
        if unclear := sum(not one.is_clear for one in wins):
            which = "That lead is" if len(wins) == 1 else f"{unclear} of these leads {'is' if unclear == 1 else 'are'}"
            text += f" {which} in doubt."
        yield text
    if rest := ranked[_MOST_NAMED:]:
        yield f"Also fastest: {listed(f'{label} on {len(wins)}' for label, wins in rest)}."
    if undecided := [one for one in standings if one.first and not one.winner]:
        yield f"No winner is known {_where(undecided, standings)}: a solver was stopped before the first got there."
    if nobody := [one for one in standings if not one.first]:
        yield f"No solver reached even half of the target's digits {_where(nobody, standings)}."


def _where(some: Sequence[Standing], standings: Sequence[Standing]) -> str:
    instances = [one.instance for one in standings]
    if len(standings) == 1:
        return f"on {instances[0].dataset.title} at λ = {instances[0].strengths_text}"
    if len(some) == len(standings):
        return "on both problems" if len(some) == 2 else f"on all {len(some)} problems"
    places = "; ".join(place_among(one.instance, instances) for one in some)
    return f"on {len(some)} of {len(standings)} problems" + (f" ({places})" if len(some) <= _MOST_NAMED else "")


def _took(ratios: Sequence[Interval]) -> str:
    """Describe the range of some times, as multiples of the winner's. A run that was cut off gives only a bound."""
    known = sorted((ratio for ratio in ratios if ratio.low < math.inf), key=lambda ratio: ratio.low)
    if not known:
        return "diverged"
    ends = dict.fromkeys(("" if one.is_finite else "over ") + _factor(one.low) for one in (known[0], known[-1]))
    diverged = f", and diverged on {len(ratios) - len(known)}" if len(known) < len(ratios) else ""
    return f"took {' to '.join(ends)} times as long{diverged}"


def _factor(ratio: float) -> str:
    return f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.{3 if 1 <= ratio < 1.1 else 2}g}"


def _users_solvers(standings: Sequence[Standing]) -> Iterator[str]:
    losses = [
        (standing, curve)
        for standing in standings
        for curve in standing.times
        if curve.origin == "user" and standing.winner not in (None, curve)
    ]
    for label, group in list(grouped(losses, lambda loss: loss[1].label).items())[:_MOST_NAMED]:
        ran = [standing.behind(curve) for standing, curve in group if curve.finished]
        parts = [_took(ran)] if ran else []
        if short := sum(not ratio.is_finite and ratio.low < math.inf for ratio in ran):
            parts.append(f"was stopped short on {short}")
        if failed := len(group) - len(ran):
            parts.append(f"failed to run on {failed}")
        yield f"Against the winner, {_where([one for one, _ in group], standings)}, your {label} {listed(parts)}."


def _plateaus(instances: Sequence[Instance]) -> Iterator[str]:
    for column, group in grouped(instances, lambda one: watched_column(one.curves)).items():
        shares = [
            found.seconds.high / arrival.high
            for one in group
            for curve in one.curves
            if column and (found := plateau(curve, column)) and found.seconds.is_finite
            if (arrival := effort(curve, one.tolerance()).median).is_finite and arrival.high
        ]
        if column and shares:
            yield (
                f"The {column.replace('_', ' ')} stopped improving after {statistics.median(shares):.0%} of the time "
                f"to the target, in the median of the {counted(len(shares), 'curve')} that got there."
            )
