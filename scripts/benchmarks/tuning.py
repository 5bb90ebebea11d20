"""Judge the tuner against exhaustive sweeps. docs/performance.md gives the method and the result."""

import argparse
import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import arssn_bench
from arssn_bench.datasets import data_folder
from arssn_bench.experiment.config.settings import Stop, Tuning
from arssn_bench.experiment.execution.optima import cached_optimum
from arssn_bench.experiment.timing.choice import Choice, SeedOutcome, objection
from arssn_bench.experiment.timing.measuring import Conditions, measure
from arssn_bench.experiment.timing.timed_loop import trace_iterates
from arssn_bench.experiment.timing.trace import Trace
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.registry import BUILT_IN

# The tuner's constants were chosen on sweeps of molecules and fashion-gisette.
_SETS: dict[str, tuple[str, dict[str, Any]]] = {
    "digits": ("digits", {}),
    "w8a": ("w8a", {}),
    "molecules-2000": ("molecules.svm.xz", {"rows": 2000, "storage": "dense"}),
    "flights-15000": ("flights.svm.xz", {"rows": 15000}),
    "fashion-1500": ("fashion-gisette", {"rows": 1500, "features": 1000}),
    "reuters": ("reuters.svm.xz", {}),
    "a9a": ("a9a", {}),
    "basehock": ("basehock.svm", {}),
}
_SOLVERS: dict[str, tuple[str, dict[str, Any]]] = {
    "AGD": ("agd", {}),
    "SVRG": ("svrg", {}),
    "RSSN": ("rssn", {}),
    "ARSSN": ("arssn", {"momentum": "paper"}),
    "ARSSN-fixed": ("arssn", {"momentum": "paper", "alpha": "tuned"}),
}
_LAMBDAS = ("1/n", "0.1/n", "0.01/n")
_SEEDS = range(3)  # tuning sees the first, and the others confirm its choice
_FRESH_SEEDS = range(3, 5)  # which had no say in it
_RUNGS_EACH_WAY = 4
_GOOD_ENOUGH = 1.5


@dataclass(frozen=True)
class Verdict:
    chosen: float
    best: float
    ratio: float
    given_up: int  # values, in confirming
    diverged: int  # of the fresh seeds
    drawn_share: float  # of the passes of all candidates


class Sweep:
    """Runs of one solver at any rung. Only passes are compared, so the result is the same on any machine."""

    def __init__(self, solver: Solver, conditions: Conditions) -> None:
        self._solver, self._conditions = solver, conditions
        ((self.name, self.ladder),) = solver.search_space(conditions.problem).items()

    def run(self, rung: int, seed: int, passes: float) -> Trace:
        solver, given = self._solver.with_values({self.name: self.ladder.values[rung]}), self._conditions
        return trace_iterates(solver, given.problem, given.reference, Stop(passes=passes), seed)

    def judge(self) -> Verdict:
        """Passes are counted to the target or, if the choice does not arrive, to the error at which it ends."""
        tuned = measure(self._solver, self._conditions, _SEEDS[0], Tuning().budget)
        assert tuned.choice
        seeds = _SEEDS[:1] if self._solver.label == "AGD" else _SEEDS  # AGD draws nothing
        choice, ours = self._confirmed(tuned.choice, tuned.trace, seeds)
        chosen = self.ladder.values.index(choice.values[self.name])
        fresh = (self.run(chosen, seed, tuned.stop.limit("passes")) for seed in _FRESH_SEEDS if len(seeds) > 1)
        diverged = sum(trace.status == "diverged" for trace in fresh)
        error = max(Stop().suboptimality, statistics.median(_closing_error(trace) for trace in ours))
        limit = max(trace.rows[-1].passes or 0.0 for trace in ours)
        ours_passes = statistics.median(min(limit, _passes_to(error, trace)) for trace in ours)
        best, least = chosen, ours_passes
        for rung in self._others(chosen):
            # One seed screens out a rung that can't be the best. The best must not diverge on any.
            if _passes_to(error, self.run(rung, seeds[0], max(least, 1))) < least:
                traces = [self.run(rung, seed, limit) for seed in seeds]
                passes = statistics.median(_passes_to(error, trace) for trace in traces)
                if passes < least and all(trace.status != "diverged" for trace in traces):
                    best, least = rung, passes
        share = (tuned.trace.rows[-1].passes or 0.0) / sum(pilot["passes"] for pilot in tuned.choice.pilots)
        values = self.ladder.values
        return Verdict(values[chosen], values[best], ours_passes / max(least, 1), len(choice.given_up), diverged, share)

    def _confirmed(self, choice: Choice, first: Trace | None, seeds: range) -> tuple[Choice, list[Trace]]:
        """Give way to safer values as `run` does, and return the last choice with its run on each seed."""
        rung, passes = self.ladder.values.index(choice.values[self.name]), self._conditions.stop.limit("passes")
        traces = [first or self.run(rung, seeds[0], passes), *(self.run(rung, seed, passes) for seed in seeds[1:])]
        ends = [SeedOutcome(seed, one.status, one.rows[-1].iteration) for seed, one in zip(seeds, traces, strict=True)]
        if (cause := objection(ends[0], ends[1:])) and choice.safer:
            return self._confirmed(choice.giving_way(cause), None, seeds)
        return choice, traces

    def _others(self, chosen: int) -> list[int]:
        """The nearest first, since an early winner shortens the rest."""
        reach = _RUNGS_EACH_WAY * (2 if self._solver.label == "AGD" else 1)  # a long step can win from far off
        rungs = sorted(range(len(self.ladder.values)), key=lambda rung: abs(rung - chosen))
        return [rung for rung in rungs[1:] if abs(rung - chosen) <= reach]


def _closing_error(trace: Trace) -> float:
    if trace.status != "budget":
        return 0.0 if trace.status == "converged" else trace.rows[0].suboptimality
    return max(row.suboptimality for row in trace.rows if row.iteration >= 0.9 * trace.rows[-1].iteration)


def _passes_to(error: float, trace: Trace) -> float:
    """Until the trace is at that error to stay."""
    passes = math.inf
    for row in reversed(trace.rows):
        if not row.suboptimality <= error:
            break
        passes = row.passes or 0.0
    return passes


def judge_cells(name: str, solvers: list[str], folder: Path, passes: float) -> Iterator[tuple[str, Verdict]]:
    source, options = _SETS[name]
    data = arssn_bench.load_dataset(folder / source if "." in source else source, **options)
    for lam in _LAMBDAS:
        problem = arssn_bench.make_problem("logistic", data.matrix, data.labels, lam)
        reference = Reference(problem, cached_optimum(problem, data.data_hash, target=Stop().suboptimality))
        for label in solvers:
            method, given = _SOLVERS[label]
            size = {"sample_size": problem.rows // 20} if "ssn" in method else {}
            sweep = Sweep(BUILT_IN[method](**given, **size), Conditions(problem, reference, Stop(passes=passes), 1))
            yield f"{name} | {lam} | {label}", sweep.judge()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dataset", action="append", choices=_SETS)
    parser.add_argument("--solver", action="append", choices=_SOLVERS)
    parser.add_argument("--passes", type=float, default=400, help="the length of a run")
    parser.add_argument("--folder", type=Path, default=data_folder(), help="where the .svm files are")
    options = parser.parse_args()

    print("| data | λ | solver | chosen | best | passes ÷ the best's | values given up | fresh seeds diverged |")
    print("|---" * 8 + "|")
    verdicts = []
    with use_threads(1):
        for name in options.dataset or _SETS:
            for cell, one in judge_cells(name, options.solver or list(_SOLVERS), options.folder, options.passes):
                verdicts.append(one)
                found = f"{one.chosen:g} | {one.best:g} | {one.ratio:.2f} | {one.given_up} | {one.diverged}"
                print(f"| {cell} | {found} |", flush=True)
    good, worst = sum(one.ratio <= _GOOD_ENOUGH for one in verdicts), max(one.ratio for one in verdicts)
    print(f"\n{good} of {len(verdicts)} within {_GOOD_ENOUGH} times the best, and the worst {worst:.1f} times.")
    print(f"{sum(one.given_up > 0 for one in verdicts)} gave way to a safer value.")
    print(f"{sum(one.diverged > 0 for one in verdicts)} diverged on a fresh seed.")
    print(f"The drawn run was {statistics.mean(one.drawn_share for one in verdicts):.0%} of a cell's passes.")


if __name__ == "__main__":
    main()
