"""The paper's nine claims, each as the comparisons that test it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from arssn_bench.reporting.analysis import doubt
from arssn_bench.reporting.analysis.curves import Curve, Instance, grouped, swept_value
from arssn_bench.reporting.analysis.effort import Interval, effort, final_error, ratio_text
from arssn_bench.reporting.analysis.wording import error_text, is_number, value_text
from arssn_bench.reporting.claims import paper, thresholds
from arssn_bench.reporting.claims.comparing import Check, Side, compare, measured_verdict
from arssn_bench.reporting.claims.eligibility import contestants, has_lambda, has_papers_lambda, rows_over
from arssn_bench.reporting.claims.panels import plotted_size, plotted_sizes, share_of
from arssn_bench.reporting.claims.thresholds import ABOUT, BEATS, COMPARABLE, FAR_BEHIND, MUCH_FASTER, Verdict

_RIDGE_TOLERANCE = 1e-14
_RIDGE_ITERATIONS = {0.1: 3000, 0.05: 6000}

SMALLEST_PLOTTED = "The authors plot no smaller |S| in this panel."

Checks = Callable[[Instance], Iterator[Check]]


@dataclass(frozen=True, eq=False)
class Claim:
    number: int
    text: str
    needs: str
    checks: Checks
    experiments: Sequence[paper.Treatment] = (paper.LOGISTIC,)
    datasets: Sequence[str] = paper.DATASETS  # where the paper makes it
    names_data: bool = False  # then it says nothing of data that is like none of `datasets`
    carries_over: bool = True  # whether the same comparison means anything on a substitute


@dataclass(frozen=True)
class SpeedClaim:
    """A test of a claim that compares ARSSN with each of some rivals, with every method at its best sample size |S|."""

    rivals: Sequence[str]
    requirement: thresholds.Requirement
    lambda_times_rows: float | None = None
    largest_share: float | None = None  # of the rows, for ARSSN's |S|
    much_faster_on: Sequence[str] = ()

    def against_stronger(self) -> "SpeedClaim":
        return replace(self, rivals=[paper.STRONGER[rival] for rival in self.rivals if rival in paper.STRONGER])

    def __call__(self, instance: Instance) -> Iterator[Check]:
        if self.lambda_times_rows and not has_lambda(instance, self.lambda_times_rows):
            return
        arssn, at_size = self._arssn(instance)
        rivals = {solver: contestants(instance, solver) for solver in self.rivals}
        much_faster = any(name in self.much_faster_on for name in paper.stands_for(instance.dataset))
        for solver, curves in rivals.items() if arssn and any(rivals.values()) else ():
            name = solver.upper() if solver in paper.METHODS else solver
            case = f"against {name}" if len(rivals) > 1 else at_size
            if curves:
                found = compare(instance, arssn, curves, MUCH_FASTER if much_faster else self.requirement, case=case)
                yield replace(found, remark=f"{SMALLEST_PLOTTED} {found.remark}".rstrip()) if at_size else found
            else:
                yield Check(Verdict.NOT_TESTED, instance, f"{name} was not run.", case)

    def _arssn(self, instance: Instance) -> tuple[list[Curve], str]:
        """Return ARSSN's curves whose |S| is within `largest_share` of the rows, if that is set, and an empty text.

        If none is that small, those at the authors' smallest |S| stand in, and the text names that size.
        """
        curves = contestants(instance, "arssn")
        if not self.largest_share:
            return curves, ""
        if small := [curve for curve in curves if rows_over(curve, instance, self.largest_share) < 1]:
            return small, ""
        smallest = min(plotted_sizes(instance, "arssn"), key=share_of, default="")
        return [curve for curve in curves if plotted_size(curve, instance) == smallest], f"at |S| = {smallest}"


def _at_size(curve: Curve, instance: Instance) -> str:
    """Name a curve's |S| as the authors do, so that its check is paired with the one on their curves."""
    return f"at |S| = {plotted_size(curve, instance) or curve.size_text}"


def _by_size(curves: Sequence[Curve]) -> dict[int, list[Curve]]:
    return dict(sorted(grouped((c for c in curves if c.sample_size), lambda curve: curve.sample_size or 0).items()))


def _faster_than_rssn(instance: Instance) -> Iterator[Check]:
    rssn = _by_size(contestants(instance, "rssn"))
    for size, arssn in _by_size(contestants(instance, "arssn")).items():
        if size in rssn:
            # The authors' figure 1 has no seconds. At one |S|, an iteration of either method is about the same work.
            measure = "seconds" if all(curve.records("seconds") for curve in arssn) else "iteration"
            yield compare(instance, arssn, rssn[size], MUCH_FASTER, measure, case=_at_size(arssn[0], instance))


def _iteration_counts(instance: Instance) -> Iterator[Check]:
    arssn = contestants(instance, "arssn")
    sized = {share: [c for c in arssn if abs(rows_over(c, instance, share)) < 1] for share in _RIDGE_ITERATIONS}
    if not has_papers_lambda(instance) or not any(sized.values()):
        return
    goal = error_text(_RIDGE_TOLERANCE)
    for share, stated in _RIDGE_ITERATIONS.items():
        curves = [curve for curve in sized[share] if curve.is_authors or (curve.target or 0.0) <= _RIDGE_TOLERANCE]
        case = f"at |S| = {share:.0%}"
        if not curves:
            yield Check(Verdict.NOT_TESTED, instance, f"ARSSN was not run to {goal} {case}.", case)
        elif instance.floor > _RIDGE_TOLERANCE:
            account = f"{case}, {goal} is below the floor, {error_text(instance.floor)}."
            yield Check(Verdict.INCONCLUSIVE, instance, account, case)
        else:
            side = Side(curves, _RIDGE_TOLERANCE, "iteration")
            ratio = side.cost / Interval(stated, stated)
            account = f"to {goal}: {side.text} against the paper's {stated}."
            verdict = measured_verdict(ABOUT, doubt.plausible(ratio, side.deciding), side.is_measured)
            found = Check(verdict, instance, account, case, side.deciding)
            yield replace(found, error=side.error, ratio=f"{ratio_text(ratio)} times the paper's", requirement=ABOUT)


def _larger_sample_fewer_iterations(instance: Instance) -> Iterator[Check]:
    counted = [curve for curve in contestants(instance, "arssn") if curve.records("iteration")]
    for smaller, larger in pairwise(_by_size(counted).values()):
        yield compare(instance, larger, smaller, BEATS, "iteration", case=_at_size(larger[0], instance))


def _larger_sample_less_momentum(instance: Instance) -> Iterator[Check]:
    best, source = _swept_momenta(instance), "the best θ of the sweep by iterations, within the spread over seeds"
    curves = contestants(instance, "arssn", swept=["momentum"])
    error = instance.tolerance(curves)
    if len(best) < 2:
        sound = [curve for curve in contestants(instance, "arssn") if curve.finished and not curve.count("diverged")]
        curves = [curve for curve in sound if is_number(curve.tuned.get("momentum"))]
        tuned = {group[0].size_text: [c.tuned["momentum"] for c in group] for group in _by_size(curves).values()}
        best, source = {size: Interval(min(them), max(them)) for size, them in tuned.items()}, "the θ chosen by tuning"
        # Tuning has seen no smaller error than its runs reached.
        error = max([instance.tolerance(curves), *(final_error(curve) for curve in curves)])
    if len(best) < 2:
        return
    ranges = list(best.values())
    if any(later.low > earlier.high for position, earlier in enumerate(ranges) for later in ranges[position + 1 :]):
        verdict = Verdict.FAILS
    else:
        # θ comes from a grid, so neighbours may tie. The ends may not.
        verdict = Verdict.HOLDS if ranges[-1].high < ranges[0].low else Verdict.TOO_CLOSE
    listed = ", ".join(
        f"{'–'.join(dict.fromkeys([value_text(theta.low), value_text(theta.high)]))} at |S| = {size}"
        for size, theta in best.items()
    )
    account = f"to {error_text(error)}, {source} is {listed}. Needs θ to fall, and never to rise."
    if error > thresholds.loosest_error(curves):
        verdict, account = Verdict.INCONCLUSIVE, f"{account} That error is too large to judge by."
    loosened = error > max(curve.target or error for curve in curves)
    yield Check(verdict, instance, account, curves=curves, error=error, loosened=loosened)


def _swept_momenta(instance: Instance) -> dict[str, Interval]:
    swept = contestants(instance, "arssn", swept=["momentum"])
    momenta = {curve: theta for curve in swept if isinstance(theta := swept_value(curve, "momentum"), float)}
    best = {}
    for curves in _by_size(list(momenta)).values():
        # Here the parameter itself is on trial, so a θ that always diverges is out.
        stable = [curve for curve in curves if curve.count("diverged") < len(curve.runs)]
        spreads = {curve: effort(curve, instance.tolerance(curves), "iteration").spread for curve in stable}
        to_beat = min((spread.high for spread in spreads.values()), default=math.inf)
        if to_beat < math.inf and len(curves) > 1:
            contenders = [momenta[curve] for curve in stable if spreads[curve].low <= to_beat]
            best[curves[0].size_text] = Interval(min(contenders), max(contenders))
    return best


CLAIMS = (
    Claim(
        1,
        "Ridge: ARSSN is much faster than RSSN at each |S|.",
        "ARSSN and RSSN at the same |S| on ridge",
        _faster_than_rssn,
        [paper.RIDGE],
        ["gisette"],
    ),
    Claim(
        2,
        "Ridge, gisette: ARSSN reaches 1e-14 in about 3000 iterations at 10% and about 6000 at 5%.",
        "ARSSN at |S| = 5% and 10% on ridge at λ = 1",
        _iteration_counts,
        [paper.RIDGE],
        ["gisette"],
        carries_over=False,
    ),
    Claim(
        3,
        "A larger |S| needs fewer iterations.",
        "ARSSN at two or more |S|",
        _larger_sample_fewer_iterations,
        [paper.RIDGE, paper.LOGISTIC],
    ),
    Claim(
        4,
        "A larger |S| wants a smaller θ.",
        "ARSSN at two or more |S|, with a fixed θ tuned or swept",
        _larger_sample_less_momentum,
        [paper.RIDGE, paper.LOGISTIC],
        ["gisette"],
    ),
    Claim(
        5,
        "Logistic: ARSSN is much faster than RSSN at the same |S|.",
        "ARSSN and RSSN at the same |S| on logistic",
        _faster_than_rssn,
    ),
    Claim(
        6,
        "ARSSN is much faster than AGD, even at |S| ≤ 1% of n.",
        "AGD, and ARSSN at a small |S|, on logistic",
        SpeedClaim(["agd"], MUCH_FASTER, largest_share=0.01),
    ),
    Claim(
        7,
        "At λ = 0.01/n ARSSN beats SVRG.",
        "ARSSN and SVRG on logistic at λ = 0.01/n",
        SpeedClaim(["svrg"], BEATS, lambda_times_rows=0.01),
    ),
    Claim(
        8,
        "At λ = 0.1/n ARSSN is comparable to SVRG on sido0, rcv1, real-sim and avazu, "
        "and much better on gisette and svhn.",
        "ARSSN and SVRG on logistic at λ = 0.1/n",
        SpeedClaim(["svrg"], COMPARABLE, lambda_times_rows=0.1, much_faster_on=["gisette", "svhn"]),
        names_data=True,
    ),
    Claim(
        9,
        "At λ = 0.01/n on gisette, sido0 and svhn, every method but ARSSN does very poorly "
        "(the journal: relatively poorly).",
        "ARSSN, RSSN, AGD and SVRG on logistic at λ = 0.01/n",
        SpeedClaim(["rssn", "agd", "svrg"], FAR_BEHIND, lambda_times_rows=0.01),
        datasets=paper.DENSE_SETS,
        names_data=True,
    ),
)
