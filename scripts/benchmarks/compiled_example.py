"""The seconds of a pass in examples/compiled_svrg.py, over those in the built-in SVRG, which has the same iterates."""

import argparse
from pathlib import Path

from side_by_side import duration, in_turn

import arssn_bench
from arssn_bench.solvers.registry import find_method
from arssn_bench.solvers.stepping import iterates_of

_EXAMPLE = f"{Path(__file__).parents[2] / 'examples/compiled_svrg.py'}:CompiledSvrg"
_PASSES_OF_AN_EPOCH = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="*", default=["digits", "fashion-pixels", "a9a", "w8a"], help="names or files")
    print("| data | example | built in | ratio |\n|---|--:|--:|--:|")
    for source in parser.parse_args().data:
        dataset = arssn_bench.load_dataset(source)
        problem = arssn_bench.make_problem("logistic", dataset.matrix, dataset.labels, "1/n")
        solvers = (find_method(name, Path()).solver_class(step=0.25) for name in (_EXAMPLE, "svrg"))
        theirs, ours = (iterates_of(solver, problem.fresh(), 0) for solver in solvers)
        example, built_in = (one / _PASSES_OF_AN_EPOCH for one in in_turn(theirs.__next__, ours.__next__, 1, 2))
        print(f"| {dataset.name} | {duration(example)} | {duration(built_in)} | {example / built_in:.2f} |", flush=True)


if __name__ == "__main__":
    main()
