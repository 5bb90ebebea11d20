"""The end of the time that `--hours` allows."""

import math
import time
from dataclasses import dataclass

from arssn_bench.errors import InputError

_GRACE, _LEAST_GRACE_SECONDS = 0.02, 1.0


class OutOfTime(BaseException):
    """Not an `Exception`, so that no solver's or download's own handler swallows it."""


@dataclass(frozen=True)
class Deadline:
    moment: float = math.inf  # by the calendar, which a worker on another machine can read too
    hours: float = math.inf  # in all

    @classmethod
    def after(cls, hours: float | None) -> "Deadline":
        if hours is not None and not hours > 0:
            raise InputError(f"hours must be a number above 0, not {hours!r}")
        return cls() if hours is None else cls(time.time() + 3600 * hours, hours)

    @property
    def seconds_left(self) -> float:
        return self.moment - time.time()

    @property
    def with_grace(self) -> "Deadline":
        """For a worker that stopped in time to hand in what it has."""
        return Deadline(self.moment + max(_LEAST_GRACE_SECONDS, _GRACE * 3600 * self.hours), self.hours)

    def check(self) -> None:
        if self.seconds_left <= 0:
            raise OutOfTime


def duration_text(seconds: float) -> str:
    hours, rest = divmod(round(max(seconds, 0)), 3600)
    return f"{hours} h {rest // 60} min" if hours else f"{rest // 60} min {rest % 60} s"
