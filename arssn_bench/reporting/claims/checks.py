"""The paper's nine claims, each as the comparisons that test it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from arssn_bench.reporting.analysis.curves import Curve, Instance, grouped, swept_value
from arssn_bench.reporting.analysis.effort import Interval, effort, final_error, ratio_text
from arssn_bench.reporting.analysis.wording import error_text, is_number, value_text
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.comparing import Check, Measured, Side, compare, error_at_start, measured_verdict
from arssn_bench.reporting.claims.eligibility import contestants, has_lambda, has_papers_lambda, is_about, is_at_most
from arssn_bench.reporting.claims.thresholds import (
    ABOUT,
    BEATS,
    COMPARABLE,
    FAR_BEHIND,
    MUCH_FASTER,
    Verdict,
    loosest_error,
)

_RIDGE_TOLERANCE = 1e-14
_RIDGE_ITERATIONS = {0.1: 3000, 0.05: 6000}
_MUCH_BETTER_THAN_SVRG = ("gisette", "svhn")

Checks = Callable[[Instance], Iterator[Check]]


@dataclass(frozen=True, eq=False)
class Claim:
    number: int
    text: str
    experiments: Sequence[paper.Treatment]
    datasets: Sequence[str]  # where the paper makes it
    needs: str
    checks: Checks
    against_stronger: Checks | None = None
    names_data: bool = False  # then it says nothing of data that is like none of `datasets`
    carries_over: bool = True  # whether the same comparison means anything on a substitute


def _by_size(curves: Sequence[Curve]) -> dict[int, list[Curve]]:
    return dict(sorted(grouped((c for c in curves if c.sample_size), lambda curve: curve.sample_size or 0).items()))


def _faster_than_rssn(instance: Instance) -> Iterator[Check]:
    rssn = _by_size(contestants(instance, "rssn"))
    for size, arssn in _by_size(contestants(instance, "arssn")).items():
        if size in rssn:
            yield compare(instance, arssn, rssn[size], MUCH_FASTER, case=f"at |S| = {arssn[0].size_text}")


def _iteration_counts(instance: Instance) -> Iterator[Check]:
    arssn = contestants(instance, "arssn")
    sized = {share: [curve for curve in arssn if is_about(curve, instance, share)] for share in _RIDGE_ITERATIONS}
    if not has_papers_lambda(instance) or not any(sized.values()):
        return
    goal = error_text(_RIDGE_TOLERANCE)
    for share, stated in _RIDGE_ITERATIONS.items():
        curves = [curve for curve in sized[share] if (curve.target or 0.0) <= _RIDGE_TOLERANCE]
        case = f"at |S| = {share:.0%}"
        if not curves:
            yield Check(Verdict.NOT_TESTED, instance, remark=f"ARSSN was not run to {goal} {case}.", case=case)
        elif instance.floor > _RIDGE_TOLERANCE:
            remark = f"{case}, {goal} is below the floor, {error_text(instance.floor)}."
            yield Check(Verdict.INCONCLUSIVE, instance, remark=remark, case=case)
        else:
            side = Side(curves, _RIDGE_TOLERANCE, "iteration")
            ratio = side.cost / Interval(stated, stated)
            measured = Measured(
                goal, side.text, f"the paper's {stated}", f"{ratio_text(ratio)} times the paper's", ABOUT.wording
            )
            yield Check(measured_verdict(ABOUT, ratio, side), instance, measured, case=case, error=_RIDGE_TOLERANCE)


def _larger_sample_fewer_iterations(instance: Instance) -> Iterator[Check]:
    for smaller, larger in pairwise(_by_size(contestants(instance, "arssn")).values()):
        yield compare(instance, larger, smaller, BEATS, "iteration", case=f"at |S| = {larger[0].size_text}")


def _larger_sample_less_momentum(instance: Instance) -> Iterator[Check]:
    best, source = _swept_momenta(instance), "the best θ of the sweep by iterations, within the spread over seeds"
    curves = contestants(instance, "arssn", swept=["momentum"])
    error = instance.tolerance(curves)
    if len(best) < 2:
        curves = _with_tuned_momentum(instance)
        best, source = _tuned_momenta(curves), "the θ chosen by tuning"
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
    remark = f"to {error_text(error)}, {source} is {listed}. Needs θ to fall, and never to rise."
    if error > loosest_error(error_at_start(curves)):
        verdict, remark = Verdict.INCONCLUSIVE, f"{remark} That error is too large to judge by."
    yield Check(verdict, instance, remark=remark, error=error, loosened=error > max(c.target or error for c in curves))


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


def _with_tuned_momentum(instance: Instance) -> list[Curve]:
    sound = [curve for curve in contestants(instance, "arssn") if curve.finished and not curve.count("diverged")]
    return [curve for curve in sound if is_number(curve.tuned.get("momentum"))]


def _tuned_momenta(curves: Sequence[Curve]) -> dict[str, Interval]:
    momenta = {group[0].size_text: [c.tuned["momentum"] for c in group] for group in _by_size(curves).values()}
    return {size: Interval(min(chosen), max(chosen)) for size, chosen in momenta.items()}


def _faster_than_agd(instance: Instance, rival: str = "agd") -> Iterator[Check]:
    small = [curve for curve in contestants(instance, "arssn") if is_at_most(curve, instance, 0.01)]
    if small and (agd := contestants(instance, rival)):
        yield compare(instance, small, agd, MUCH_FASTER)


def _beats_svrg(instance: Instance, rival: str = "svrg") -> Iterator[Check]:
    arssn, svrg = contestants(instance, "arssn"), contestants(instance, rival)
    if has_lambda(instance, 0.01) and arssn and svrg:
        yield compare(instance, arssn, svrg, BEATS)


def _comparable_to_svrg(instance: Instance, rival: str = "svrg") -> Iterator[Check]:
    arssn, svrg = contestants(instance, "arssn"), contestants(instance, rival)
    much_better = any(name in _MUCH_BETTER_THAN_SVRG for name in paper.stands_for(instance.dataset))
    if has_lambda(instance, 0.1) and arssn and svrg:
        yield compare(instance, arssn, svrg, MUCH_FASTER if much_better else COMPARABLE)


def _others_do_poorly(instance: Instance, others: Sequence[str] = ("rssn", "agd", "svrg")) -> Iterator[Check]:
    arssn = contestants(instance, "arssn")
    rivals = {solver: contestants(instance, solver) for solver in others}
    if has_lambda(instance, 0.01) and arssn and any(rivals.values()):
        for solver, curves in rivals.items():
            name = solver.upper() if solver in paper.METHODS else solver
            if curves:
                yield compare(instance, arssn, curves, FAR_BEHIND, case=f"against {name}")
            else:
                yield Check(Verdict.NOT_TESTED, instance, remark=f"{name} was not run.", case=f"against {name}")


CLAIMS = (
    Claim(
        1,
        "Ridge: ARSSN is much faster than RSSN at each |S|.",
        [paper.RIDGE],
        ("gisette",),
        "ARSSN and RSSN at the same |S| on ridge",
        _faster_than_rssn,
    ),
    Claim(
        2,
        "Ridge, gisette: ARSSN reaches 1e-14 in about 3000 iterations at 10% and about 6000 at 5%.",
        [paper.RIDGE],
        ("gisette",),
        "ARSSN at |S| = 5% and 10% on ridge at λ = 1",
        _iteration_counts,
        carries_over=False,
    ),
    Claim(
        3,
        "A larger |S| needs fewer iterations.",
        [paper.RIDGE, paper.LOGISTIC],
        paper.DATASETS,
        "ARSSN at two or more |S|",
        _larger_sample_fewer_iterations,
    ),
    Claim(
        4,
        "A larger |S| wants a smaller θ.",
        [paper.RIDGE, paper.LOGISTIC],
        ("gisette",),
        "ARSSN at two or more |S|, with a fixed θ tuned or swept",
        _larger_sample_less_momentum,
    ),
    Claim(
        5,
        "Logistic: ARSSN is much faster than RSSN at the same |S|.",
        [paper.LOGISTIC],
        paper.DATASETS,
        "ARSSN and RSSN at the same |S| on logistic",
        _faster_than_rssn,
    ),
    Claim(
        6,
        "ARSSN is much faster than AGD, even at |S| ≤ 1% of n.",
        [paper.LOGISTIC],
        paper.DATASETS,
        "AGD, and ARSSN at |S| ≤ 1%, on logistic",
        _faster_than_agd,
        partial(_faster_than_agd, rival=paper.STRONGER["agd"]),
    ),
    Claim(
        7,
        "At λ = 0.01/n ARSSN beats SVRG.",
        [paper.LOGISTIC],
        paper.DATASETS,
        "ARSSN and SVRG on logistic at λ = 0.01/n",
        _beats_svrg,
        partial(_beats_svrg, rival=paper.STRONGER["svrg"]),
    ),
    Claim(
        8,
        "At λ = 0.1/n ARSSN is comparable to SVRG on sido0, rcv1, real-sim and avazu, "
        "and much better on gisette and svhn.",
        [paper.LOGISTIC],
        paper.DATASETS,
        "ARSSN and SVRG on logistic at λ = 0.1/n",
        _comparable_to_svrg,
        partial(_comparable_to_svrg, rival=paper.STRONGER["svrg"]),
        names_data=True,
    ),
    Claim(
        9,
        "At λ = 0.01/n on gisette, sido0 and svhn, every method but ARSSN does very poorly.",
        [paper.LOGISTIC],
        paper.DENSE_SETS,
        "ARSSN, RSSN, AGD and SVRG on logistic at λ = 0.01/n",
        _others_do_poorly,
        partial(_others_do_poorly, others=list(paper.STRONGER.values())),
        names_data=True,
    ),
)
