"""Terminal output: tables go to standard output, and progress and messages to standard error.

Both streams are plain text when they are piped.
"""

import logging
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from arssn_bench.datasets import Progress

INTERRUPTED = 130  # the exit status after Ctrl-C

_UNLIMITED_WIDTH = 10_000
_SECONDS_BETWEEN_DRAWS = 0.2


def print_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    if sys.stdout.isatty():
        Console().print(table)
        return
    console = Console(width=_UNLIMITED_WIDTH, color_system=None)
    with console.capture() as drawn:
        console.print(table)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()), flush=True)


@contextmanager
def live_progress() -> Iterator["Progress"]:
    """Yield a function `progress(text, done, total)` that reports progress on standard error.

    On a terminal it draws a bar. Otherwise it prints a line whenever the text changes.
    """
    with _bar() if sys.stderr.isatty() else _lines() as progress:
        yield progress


@contextmanager
def _lines() -> Iterator["Progress"]:
    shown = ""

    def progress(text: str, done: float, total: float | None) -> None:
        nonlocal shown
        if text != shown:
            shown = text
            print(text, file=sys.stderr, flush=True)

    yield progress


@contextmanager
def _bar() -> Iterator["Progress"]:
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(20), bars.TaskProgressColumn(), bars.TextColumn("{task.description}", markup=False)
    # A refreshing thread would compete with the solver being timed.
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task("", total=None)
        shown, drawn_at = "", 0.0

        def progress(text: str, done: float, total: float | None) -> None:
            nonlocal shown, drawn_at
            if text != shown or time.monotonic() - drawn_at > _SECONDS_BETWEEN_DRAWS:
                shown, drawn_at = text, time.monotonic()
                bar.tasks[0].total = total
                bar.update(task, description=text, completed=done, refresh=True)

        yield progress


class _MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "" if record.levelno < logging.WARNING else f"{record.levelname.capitalize()}: "
        # sys.stderr is looked up each time, since a live bar replaces it in order to stay below the messages.
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


def show_messages() -> None:
    logger = logging.getLogger("arssn_bench")
    logger.setLevel(logging.INFO)
    if not any(isinstance(handler, _MessageHandler) for handler in logger.handlers):
        logger.addHandler(_MessageHandler())
