"""Measure the tables in docs/performance.md. Run it with nothing else on the machine."""

import argparse
import importlib
import subprocess
import sys
from pathlib import Path

# `commands` is first, since a child's peak memory counts from what its parent held.
_PARTS = ("commands", "data", "kernels", "threads", "workers", "store", "race")
_VERDICTS = {True: "met", False: "**missed**", None: ""}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=_PARTS, help="measure only this part")
    parser.add_argument("--dataset", action="append", default=[], help="race only on this data set, which may be any")
    options = parser.parse_args()

    parts = options.part or _PARTS
    if in_table := [part for part in parts if part != "race"]:
        print("| what | ours | peer | ours ÷ peer | target | |\n|---|---|---|---|---|---|")
    for part in in_table:
        for row in importlib.import_module(part).measure():
            ratio = "" if row["ratio"] is None else f"{row['ratio']:.2f}"
            cells = row["what"], row["ours"], row["peer"], ratio, row["target"], _VERDICTS[row["met"]]
            print(f"| {' | '.join(cells)} |", flush=True)
    if "race" in parts:  # it forks, so it gets a process that has started no threads
        print(flush=True)
        chosen = ["--datasets", *options.dataset] if options.dataset else []
        subprocess.run([sys.executable, Path(__file__).with_name("fit.py"), *chosen], check=True)


if __name__ == "__main__":
    main()
