"""What the user is told while a call works: the job in hand, and the time that is left."""

import math
import time
from collections.abc import Iterable, Iterator

from arssn_bench.datasets.progress import Progress
from arssn_bench.experiment.execution.deadline import Deadline, duration_text
from arssn_bench.experiment.execution.jobs import Job


class Activity:
    def __init__(self, progress: Progress, deadline: Deadline) -> None:
        self.deadline = deadline
        self._progress, self._text, self._since, self._seconds = progress, "", 0.0, math.inf

    def show(self, text: str, worst_seconds: float = math.inf) -> None:
        self._text, self._since, self._seconds = text, time.monotonic(), worst_seconds
        self.show_step()

    def show_step(self) -> None:
        self._progress(self._text, time.monotonic() - self._since, self._seconds if self._seconds < math.inf else None)

    def show_loading(self, text: str, done: float, total: float | None) -> None:
        self.deadline.check()
        self._progress(text, done, total)

    def announced(self, jobs: Iterable[Job], count: int) -> Iterator[Job]:
        """No more jobs once the time is up."""
        for number, job in enumerate(jobs, 1):
            if (left := self.deadline.seconds_left) <= 0:
                return
            limits = ((job.worst_seconds, "at most {}"), (left, "{} left in all"))
            times = "; ".join(text.format(duration_text(seconds)) for seconds, text in limits if seconds < math.inf)
            self.show(f"[{number}/{count}] {job}" + (f" ({times})" if times else ""), job.worst_seconds)
            yield job
