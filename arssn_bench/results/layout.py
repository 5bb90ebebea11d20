"""What a results folder holds, under which names, and how its JSON files are kept."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from arssn_bench.files import slug, write_text

FORMAT_VERSION = 1

SUMMARY = "summary.csv"
PENDING_SUMMARY = "summary.pending.csv"  # stands in while another program keeps summary.csv from being replaced
MANIFEST = "manifest.json"
PLANS, RUNS, TRACES, TUNING = STORES = "plans", "runs", "traces", "tuning"
SUMMARY_IS_BEHIND = f"{PLANS}/.summary-is-behind"  # exists while there are records that the summary does not show
REPLAY = "replay"  # a config for each problem on each data set, and the code of users' solvers and losses

FIGURES = "figures"
FIGURES_DRAWN = "figures-drawn.json"
REPORTS = ("report.html", "report.md", "claims.csv", "agreement.csv", "table.tex")
OUTDATED = "outdated"

# Every trace has these. Any further column of numbers is a metric.
TRACE_COLUMNS = ("iteration", "passes", "seconds", "objective", "suboptimality", "grad_norm")

T = TypeVar("T")


def replay_config(problem: str, dataset: str) -> str:
    return f"{REPLAY}/{slug(problem)}-{slug(dataset)}.yaml"


class StoredFiles:
    """Reads and writes the files of a results folder, which are named by their paths within it.

    What is read is cached until the file changes, so don't alter the objects that you get.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._known: dict[str, tuple[tuple[int, ...], Any]] = {}

    def made_of(self, name: str, make: Callable[[bytes], T]) -> T:
        path = self._folder / name
        status = path.stat()
        stamp = status.st_ino, status.st_mtime_ns, status.st_size
        if name not in self._known or self._known[name][0] != stamp:
            self._known[name] = stamp, make(path.read_bytes())
        return self._known[name][1]

    def read(self, name: str) -> dict[str, Any]:
        """Return a JSON file's content, or {} if it is missing or damaged, so that its work is done again."""
        with suppress(FileNotFoundError, IsADirectoryError, NotADirectoryError, ValueError):
            if isinstance(content := self.made_of(name, json.loads), dict):
                return content
        return {}

    def write(self, name: str, content: dict[str, Any]) -> None:
        self._known.pop(name, None)
        text = json.dumps({"format_version": FORMAT_VERSION} | content, indent=1, ensure_ascii=False)
        write_text(self._folder / name, text + "\n")
